"""Front-end, acoustic model and search as one module."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic import Scorer
from harken.data import AudioFile
from harken.errors import HarkenError
from harken.frontends import Frontend, Lengths
from harken.recognizer.objectives import Objective, make_objective
from harken.search import (
    Decoder,
    DecodingOptions,
    Hmm,
    LanguageModel,
    Lexicon,
    align,
    transcript_graphs,
    warn_too_short,
)


class Recognizer(nn.Module):
    """One differentiable function from waveform to state scores, and a search over those."""

    def __init__(
        self,
        frontend: Frontend,
        acoustic: Scorer,
        hmm: Hmm,
        lexicon: Lexicon,
        language_model: LanguageModel,
        decoding: DecodingOptions | None = None,
    ) -> None:
        super().__init__()
        self.frontend, self.acoustic, self.hmm = frontend, acoustic, hmm
        self.lexicon, self.language_model = lexicon, language_model
        self.decoding = decoding or DecodingOptions()

    def forward(
        self, wave: Tensor, lengths: Lengths = None, moments: F.Moments | None = None
    ) -> tuple[Tensor, Tensor]:
        """(batch, samples) audio to (batch, frames, states) scores and their lengths."""
        features, frames = self.frontend(wave, lengths, moments)
        return self.acoustic(features, frames), frames

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.lexicon, self.language_model, self.hmm)

    def decode(self, scores: Tensor, lengths: Tensor) -> list[str]:
        return self.decoder(scores, lengths, self.decoding)

    @torch.no_grad()
    def recognize(self, wave: Tensor, lengths: Lengths = None) -> list[str]:
        """The words of each utterance in a batch."""
        return self.decode(*self(wave, lengths))

    def transcribe(self, audio: str | PathLike[str] | Tensor) -> str:
        """The words of an audio file, or of (samples,) audio at the front-end's rate."""
        if not isinstance(audio, Tensor):
            audio = torch.from_numpy(AudioFile(Path(audio)).read(self.frontend.sample_rate))
        wave = audio[None] if audio.dim() == 1 else audio
        if wave.shape[:-1] != (1,):
            raise HarkenError(
                f"transcribe takes one recording shaped (samples,), not {tuple(audio.shape)}. "
                "Use recognize for a batch."
            )
        return self.recognize(wave.to(self.frontend.device))[0]

    def graph(self, texts: Sequence[str]) -> F.Graph:
        """The state graphs of transcripts, for alignment and for sums over paths."""
        return self.hmm.with_transitions(transcript_graphs(texts, self.lexicon, self.hmm))

    def loss(
        self,
        wave: Tensor,
        lengths: Lengths,
        texts: Sequence[str],
        objective: str | Objective = "posterior",
    ) -> Tensor:
        """The objective per frame, under the best alignment of each transcript.

        An utterance that is too short for its transcript is left out, with a warning.
        """
        scores, frames = self(wave, lengths)
        if isinstance(texts, str) or len(texts) != len(scores):
            raise HarkenError(
                f"texts must be a list of {len(scores)} transcripts, one an utterance."
            )
        if isinstance(objective, str):
            objective = make_objective(objective).to(scores.device)
        alignment = align(scores, frames, self.graph(texts))
        usable = alignment.usable.tolist()
        warn_too_short(
            [f"row {row} ({text!r})" for row, text in enumerate(texts) if not usable[row]]
        )
        total = objective(scores, self.acoustic.log_prior, alignment)
        return total / alignment.mask.sum().clamp_min(1)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write a model folder for `harken.load`."""
        from harken.recognizer.folder import save  # which imports this module

        save(self, folder)
