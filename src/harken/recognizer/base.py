"""What tuning needs of a recogniser, be it harken's or anybody's."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.data import AudioFile, coding_of
from harken.errors import HarkenError
from harken.frontends import Frontend, Lengths, checked_waveform, run_stages
from harken.recognizer.objectives import Evidence, Objective, Supervision, make_objective
from harken.search import align, warn_too_short


class BaseRecognizer(nn.Module):
    """Stages that lead to scores, graphs that say what a transcript allows, and a decoder."""

    frontend: Frontend
    default_objective = "posterior"

    def stages(self) -> list[nn.Module]:
        """The stages from the waveform to what `score` takes."""
        return self.frontend.stages()

    def score(self, inputs: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, frames, columns) log scores, and their lengths."""
        raise NotImplementedError

    def graph(self, texts: Sequence[str]) -> F.Graph:
        """The graphs of transcripts over the columns of the scores."""
        raise NotImplementedError

    def decode(self, scores: Tensor, lengths: Tensor) -> list[str]:
        raise NotImplementedError

    @property
    def log_prior(self) -> Tensor | float:
        """What turns scores into log posteriors."""
        return 0.0

    def competitors(self) -> F.Graph:
        """One graph for everything that could be said."""
        raise HarkenError("objective=mmi needs an HMM recogniser. Use ctc.")

    def unchanging_parts(self) -> tuple[object, ...]:
        """What copies made for tuning may share."""
        return ()

    def evidence(self, signal: F.Signal, stages: Sequence[nn.Module]) -> Evidence:
        """Take a signal through the remaining stages and the model."""
        signal = run_stages(stages, signal)
        inputs, lengths = F.zero_padding(signal.values, signal.lengths), signal.lengths
        return Evidence(inputs, lengths, *self.score(inputs, lengths), signal.snr)

    def forward(
        self, wave: Tensor, lengths: Lengths = None, moments: F.Moments | None = None
    ) -> tuple[Tensor, Tensor]:
        """(batch, samples) audio to (batch, frames, columns) scores and their lengths."""
        signal = checked_waveform(wave, lengths)._replace(moments=moments)
        return self.evidence(signal, self.stages())[2:4]

    @torch.no_grad()
    def recognize(self, wave: Tensor, lengths: Lengths = None) -> list[str]:
        """The words of each utterance in a batch."""
        return self.decode(*self(wave, lengths))

    def transcribe(self, audio: str | PathLike[str] | Tensor) -> str:
        """The words of an audio file, or of (samples,) audio at the front-end's rate."""
        wave = self.one_recording(audio)
        if isinstance(audio, Tensor) or not self.frontend.knows_coding:
            return self.recognize(wave)[0]
        signal = checked_waveform(wave, None)
        coding = coding_of(self.frontend, [AudioFile(Path(audio))], signal)
        with torch.no_grad():
            return self.decode(*self.evidence(signal._replace(coding=coding), self.stages())[2:4])[
                0
            ]

    def one_recording(self, audio: str | PathLike[str] | Tensor) -> Tensor:
        """A file or a tensor as a batch of one, on the recogniser's device."""
        if not isinstance(audio, Tensor):
            audio = torch.from_numpy(AudioFile(Path(audio)).read(self.frontend.sample_rate))
        wave = audio[None] if audio.dim() == 1 else audio
        if wave.shape[:-1] != (1,):
            raise HarkenError(
                f"Give one recording shaped (samples,), not {tuple(audio.shape)}. "
                "For a batch, use the recogniser's `recognize`."
            )
        return wave.to(self.frontend.device)

    def loss(
        self,
        wave: Tensor,
        lengths: Lengths,
        texts: Sequence[str],
        objective: str | Objective | None = None,
    ) -> Tensor:
        """The objective per frame. By default that is `posterior`, or `ctc` for a CTC network.

        An utterance that is too short for its transcript is left out, with a warning.
        """
        evidence = self.evidence(checked_waveform(wave, lengths), self.stages())
        if isinstance(texts, str) or len(texts) != len(wave):
            raise HarkenError(f"texts must be a list of {len(wave)} transcripts, one an utterance.")
        if not isinstance(objective, Objective):
            objective = make_objective(objective or self.default_objective).to(wave.device)
        graph = self.graph(texts)
        alignment = align(evidence.scores, evidence.lengths, graph)
        usable = alignment.usable.tolist()
        warn_too_short([f"row {i} ({text!r})" for i, text in enumerate(texts) if not usable[i]])
        total = objective(self, evidence, Supervision(graph, alignment))
        return total / alignment.mask.sum().clamp_min(1)
