"""What tuning can ask of a recogniser. Each method asks only for what it needs.

| class | offers | such as |
|---|---|---|
| `Target` | words for audio | an outside program |
| `TargetWithLoss` | also a differentiable loss | an attention decoder |
| `BaseRecognizer` | also scores for each frame, and so alignments | an HMM or a CTC network |
"""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.audio import Audio, Recording, as_recording
from harken.common.files import PathLike, user_path
from harken.data import Batch, Utterance, signal_of
from harken.errors import HarkenError
from harken.frontends import Frontend, Lengths, Waves
from harken.frontends.cutting import Cutting, Piece, cut
from harken.frontends.voice import Sliceable
from harken.recognizer.folder import weights_of, write_folder
from harken.recognizer.heard import Timed
from harken.recognizer.text_rules import TextRules, normalizer

_PIECES_AT_ONCE = 8


class Target(nn.Module):
    """A recogniser behind harken's enhancers, which its `frontend` holds.

    A subclass sets `frontend` and defines `hear`.

    >>> import harken
    >>> class Doorbell(Target):
    ...     frontend = harken.make_frontend()
    ...     def hear(self, signal):  # its `values` are (batch, samples)
    ...         return ["ring" if row.any() else "" for row in signal.values]
    >>> Doorbell().transcribe(torch.ones(800))
    'ring'
    """

    frontend: Frontend
    text_rules: TextRules = "plain"
    # How a tuned folder names this recogniser, and the folder that it was loaded from, if any.
    reference: Mapping[str, Any] = MappingProxyType(
        {"kind": "python", "name": "your own recogniser"}
    )
    folder: Path | None = None
    hurried = False  # whether it may give up a little precision for speed
    # In seconds. Tuning cuts longer speech into pieces, and goes by what is heard in those.
    longest_lesson: float | None = None
    attends = False  # whether it is an attention decoder, as Whisper is
    cutting = Cutting()

    def stages(self) -> list[nn.Module]:
        """The stages from the waveform to what the recogniser itself takes."""
        return self.frontend.audio_stages()

    def hear(self, signal: F.Signal) -> list[str]:
        """The words of each utterance in a batch of audio that has not been through the stages."""
        raise NotImplementedError

    def hear_timed(self, signal: F.Signal) -> list[Timed]:
        """As `hear`, with the times of the words where this recogniser has them."""
        return [(text, None) for text in self.hear(signal)]

    def as_scored(self, text: str) -> str:
        """A transcript or a hypothesis in the form in which errors are counted and shown."""
        return normalizer(self.text_rules)(text)

    def unchanging_parts(self) -> tuple[object, ...]:
        """What copies made for tuning may share."""
        return ()

    def copy(self) -> Self:
        """One whose front-end and settings can change without changing this one."""
        other = copy.deepcopy(self, {id(part): part for part in self.unchanging_parts()})
        other.folder = None
        return other

    def save(self, folder: PathLike) -> None:
        """Write the enhancers, with a reference to the recogniser and no copy of it."""
        reference = dict(self.reference)
        if reference["kind"] == "folder":  # so that the two folders can be moved together
            reference["relative"] = os.path.relpath(reference["name"], user_path(folder).resolve())
        description = {
            "frontend": self.frontend.describe(),
            "recognizer": reference,
            "text_rules": self.text_rules,
        }
        write_folder(folder, description, {"weights": weights_of(self.frontend)})

    @torch.no_grad()
    def recognize(self, wave: Waves, lengths: Lengths = None) -> list[str]:
        """The words of each utterance in (batch, samples) audio, or in a list of recordings."""
        return self._hear_without_pauses(self.frontend.signal(wave, lengths))

    @torch.no_grad()
    def transcribe(self, audio: Audio | Recording) -> str:
        """The words of an audio file, or of (samples,) audio at the front-end's rate."""
        return self._hear_without_pauses(self.signal_of_one(audio))[0]

    def pieces_of(self, wave: Sliceable) -> list[Piece] | None:
        """How (samples,) audio is cut at its pauses, or None if it is heard as it is."""
        # Cutting a clip would part it from its bit stream, or from its uncoded original.
        own = (
            replace(self.cutting, usual_pause=None) if self.frontend.knows_coding else self.cutting
        )
        return cut(wave, self.frontend.sample_rate, own)

    def _hear_without_pauses(self, signal: F.Signal) -> list[str]:
        rows = [
            row[:length] for row, length in zip(signal.values, signal.lengths.tolist(), strict=True)
        ]
        plans = [self.pieces_of(row) for row in rows]
        if not any(plans):
            return self.hear(signal)
        return [self._hear_pieces_of(row, plan) for row, plan in zip(rows, plans, strict=True)]

    def _hear_pieces_of(self, wave: Tensor, pieces: list[Piece] | None) -> str:
        waves, texts = iter([wave]) if pieces is None else (own.of(wave) for own in pieces), []
        while some := list(islice(waves, _PIECES_AT_ONCE)):
            texts += self.hear(self.frontend.signal(some))
        return " ".join(filter(None, texts))

    def signal_of_one(self, audio: Audio | Recording) -> F.Signal:
        """One recording as a batch of one, with a file's bit stream if the front-end reads it."""
        recording = as_recording(audio, self.frontend.sample_rate)
        if isinstance(audio, Tensor):  # it keeps its precision
            wave, lengths, *_ = self.frontend.signal(audio.reshape(1, -1).to(self.frontend.device))
        else:
            wave, lengths, *_ = self.frontend.signal([recording.read(self.frontend.sample_rate)])
        return signal_of(self.frontend, Batch([Utterance("", recording)], wave, lengths))

    def one_recording(self, audio: Audio) -> Tensor:
        """One recording as (1, samples) on the recogniser's device."""
        return self.signal_of_one(audio).values


class TargetWithLoss(Target):
    """Tuning takes a lesson from the best audio that it has, and then scores worse audio by it.

    A subclass also defines `objective`, `lesson` and `lesson_loss`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> clean = model.frontend.signal([corpus.test[0].audio.read(16000)])  # (batch, samples)
    >>> lesson, heard = model.lesson(clean, [corpus.test[0].text]), clean
    >>> inputs = harken.frontends.run_stages(model.stages(), heard)
    >>> total, frames = model.lesson_loss(inputs, lesson, model.objective())
    >>> bool(frames == inputs.lengths)
    True
    """

    default_objective = "posterior"

    def teachable(self, speech: Sequence[Utterance]) -> list[Utterance]:
        """Those that a lesson can be taken from. Any others are named, before the work starts."""
        return list(speech)

    def objective(self, name: str | None = None, paths: str = "best") -> nn.Module:
        """One of this recogniser's losses by name, with any parameters that are learned for it."""
        raise NotImplementedError

    def lesson(self, reference: F.Signal, texts: Sequence[str]) -> Any:
        """What the loss aims at, such as an alignment. An empty transcript is one not known."""
        raise NotImplementedError

    def lesson_loss(
        self, inputs: F.Signal, lesson: Any, objective: nn.Module
    ) -> tuple[Tensor, Tensor]:
        """For what the stages made of a batch: the summed loss, and the frames or tokens in it."""
        raise NotImplementedError

    def loss(
        self, wave: Waves, lengths: Lengths, texts: Sequence[str], objective: Any = None
    ) -> Tensor:
        """The objective for each frame or token, differentiable to the audio and the enhancers."""
        raise NotImplementedError


def require_transcripts(texts: Sequence[str], count: int) -> None:
    if isinstance(texts, str) or len(texts) != count:
        raise HarkenError(f"texts must be a list of {count} transcripts, one an utterance.")
