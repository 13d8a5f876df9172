"""Untranscribed speech, and the recognisers that label it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harken.adaptation.pseudo_labels.labeller import PseudoLabeller
from harken.adaptation.pseudo_labels.languages import (
    finds_language,
    in_language,
    is_multilingual,
    main_language,
)
from harken.adaptation.pseudo_labels.store import LABELS, TranscriptStore, shared_store
from harken.common.digests import digest_of_code
from harken.data import CLEAN, Utterance
from harken.data.text.languages import language_of
from harken.errors import HarkenError, warn
from harken.inference.program_calls import is_known_by_name
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.runtime.identities import job_identity
from harken.runtime.progress import say


@dataclass(frozen=True)
class Untranscribed:
    """`excluded` is speech that must not be learned from, such as a test set."""

    speech: list[Utterance]
    teacher: SpeechRecognizer | None = None
    excluded: Sequence[Utterance] = ()
    language: str | None = None

    def with_language(
        self, model: SpeechRecognizer, transcripts: Iterable[str], run: Run
    ) -> "Untranscribed":
        """The model's, the teacher's, the transcripts', or else the one that Whisper hears."""
        teacher = self.teacher
        own, taught = (
            None if one is None or finds_language(one) else one.language for one in (model, teacher)
        )
        if own and taught and own != taught:
            raise HarkenError(
                f"The model's language is {own}, and the teacher's is {taught}. Give language=, or "
                "another teacher."
            )
        language = own or taught or language_of(transcripts)
        if not language and (listener := self._listener(model)):
            language = main_language(listener.to(run.device), self.speech, run.seed)
            if run.progress:
                say(f"Most of the speech seems to be in {language}. If not, give language=.")
        return replace(self, language=language, teacher=teacher and in_language(teacher, language))

    def labeller(self, model: SpeechRecognizer, store: TranscriptStore, run: Run) -> PseudoLabeller:
        return PseudoLabeller(self.language, self._listener(model), store, run)

    def teacher_identity(self) -> str:
        if (teacher := self.teacher) is None:
            return ""
        code = digest_of_code(type(teacher)) if teacher.reference["kind"] == "plugin" else ""
        return job_identity([], CLEAN, [teacher], code)

    def teacher_store(self, job: str, out: Path | None) -> TranscriptStore:
        assert self.teacher
        if is_known_by_name(self.teacher):
            return TranscriptStore(shared_store(), self.teacher_identity())
        warn(
            "The teacher's transcripts are kept only until this run ends, since a Python object "
            'may hold any model. To keep them, give it by name, as teacher="python:MODULE:NAME".'
        )
        return TranscriptStore(out and out / LABELS, f"{job} teacher")

    def _listener(self, model: SpeechRecognizer) -> SpeechRecognizer | None:
        return next((own for own in (model, self.teacher) if is_multilingual(own)), None)
