"""What harken can ask of a recogniser. Each method asks only for what it needs.

| class | offers | such as |
|---|---|---|
| `SpeechRecognizer` | words for audio | an outside program |
| `DifferentiableRecognizer` | also training targets, and a loss | an attention decoder |
| `AligningRecognizer` | also scores for each frame, and so alignments | an HMM or a CTC network |
"""

import copy
import os
from collections.abc import Mapping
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
from harken.common.moved import old_names_of
from harken.common.renaming import Renamed, follow_old_overrides
from harken.data import Batch, Utterance, signal_of
from harken.frontends import Frontend, Lengths, Waves
from harken.frontends.cutting import Cutting, Piece, cut
from harken.frontends.voice import Sliceable
from harken.recognizer.folder import weights_of, write_folder
from harken.recognizer.hypothesis import Timed
from harken.recognizer.text_rules import TextRules, normalizer

_PIECES_AT_ONCE = 8


class SpeechRecognizer(nn.Module):
    """A recogniser behind harken's enhancers, which its `frontend` holds.

    A subclass sets `frontend` and defines `hypotheses`.

    >>> import harken
    >>> class Doorbell(SpeechRecognizer):
    ...     frontend = harken.make_frontend()
    ...     def hypotheses(self, signal):  # its `values` are (batch, samples)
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
    half_precision_decoding = False  # on a CPU, where that is faster
    # Tuning cuts longer speech into pieces, and takes their hypotheses as transcripts.
    max_training_seconds: float | None = None
    is_attention_decoder = False  # as Whisper is
    cutting = Cutting()

    def stages(self) -> list[nn.Module]:
        """The stages from the waveform to what the recogniser itself takes."""
        return self.frontend.audio_stages()

    def hypotheses(self, signal: F.Signal) -> list[str]:
        """The words of each utterance in a batch of audio that has not been through the stages."""
        raise NotImplementedError

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        """As `hypotheses`, with the times of the words where this recogniser has them."""
        return [(text, None) for text in self.hypotheses(signal)]

    def normalize_text(self, text: str) -> str:
        """A transcript or a hypothesis in the form in which errors are counted and shown."""
        return normalizer(self.text_rules)(text)

    def shared_parts(self) -> tuple[object, ...]:
        """What copies made for tuning may share."""
        return ()

    def copy(self) -> Self:
        """One whose front-end and settings can change without changing this one."""
        other = copy.deepcopy(self, {id(part): part for part in self.shared_parts()})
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
        return self._decode_without_pauses(self.frontend.signal(wave, lengths))

    @torch.no_grad()
    def transcribe(self, audio: Audio | Recording) -> str:
        """The words of an audio file, or of (samples,) audio at the front-end's rate."""
        return self._decode_without_pauses(self.signal_of_one(audio))[0]

    def pieces_of(self, wave: Sliceable) -> list[Piece] | None:
        """How (samples,) audio is cut at its pauses, or None if it is decoded whole."""
        # Cutting a clip would part it from its bit stream, or from its uncoded original.
        own = (
            replace(self.cutting, usual_pause=None) if self.frontend.knows_coding else self.cutting
        )
        return cut(wave, self.frontend.sample_rate, own)

    def _decode_without_pauses(self, signal: F.Signal) -> list[str]:
        rows = [
            row[:length] for row, length in zip(signal.values, signal.lengths.tolist(), strict=True)
        ]
        plans = [self.pieces_of(row) for row in rows]
        if not any(plans):
            return self.hypotheses(signal)
        return [self._decode_pieces(row, plan) for row, plan in zip(rows, plans, strict=True)]

    def _decode_pieces(self, wave: Tensor, pieces: list[Piece] | None) -> str:
        waves, texts = iter([wave]) if pieces is None else (own.of(wave) for own in pieces), []
        while some := list(islice(waves, _PIECES_AT_ONCE)):
            texts += self.hypotheses(self.frontend.signal(some))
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

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        follow_old_overrides(cls)

    hear, hear_timed = Renamed("hypotheses"), Renamed("timed_hypotheses")
    as_scored, unchanging_parts = Renamed("normalize_text"), Renamed("shared_parts")
    attends, hurried = Renamed("is_attention_decoder"), Renamed("half_precision_decoding")
    longest_lesson = Renamed("max_training_seconds")


__getattr__ = old_names_of(__name__)
