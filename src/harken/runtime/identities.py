"""The one identity of a job that can be resumed: its speech, its conditions, its model."""

from collections.abc import Iterable

from harken.common.digests import digest_of_code
from harken.data import Condition, Utterance
from harken.data.fingerprint import speech_digest
from harken.frontends import Frontend
from harken.recognizer import Program, Recognizer, SpeechRecognizer
from harken.recognizer.folder import digest_of
from harken.runtime.checkpoints import identity
from harken.search import format_arpa


def job_identity(
    speech: Iterable[Utterance],
    condition: Condition,
    models: Iterable[SpeechRecognizer | Frontend],
    *options: object,
) -> str:
    """It changes with the audio, the transcripts, the noise, the rooms, a model or an option."""
    return identity(
        speech_digest(speech), condition.digest(), list(map(_of_model, models)), *options
    )


def _of_model(model: SpeechRecognizer | Frontend) -> list[object]:
    frontend = model if isinstance(model, Frontend) else model.frontend
    parts: list[object] = [frontend.describe(), digest_of(model)]
    if "denoiser" in frontend.enhancers:
        parts.append(digest_of_code(frontend.enhancers["denoiser"].function))
    if isinstance(model, SpeechRecognizer):
        settings = {key: model.reference.get(key) for key in ("beam", "prompt", "options")}
        parts += [model.language, model.text_rules, model.trainable, settings]
    if isinstance(model, Program):
        parts.append(model.digest())
    if isinstance(model, Recognizer):
        words = model.lexicon.as_text(), model.grammar or format_arpa(model.language_model)
        parts += [model.decoding, *words]
    return parts
