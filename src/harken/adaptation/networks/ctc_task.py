"""Adapting a CTC network."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from statistics import fmean
from typing import Any, NamedTuple

import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import ctc_loss, kl_div, pad

from harken import functional as F
from harken.adaptation.networks.task import Clip, Label, Task
from harken.data.text.words import cleaned
from harken.errors import HarkenError
from harken.recognizer import CtcRecognizer
from harken.recognizer.pretrained.ctc_networks import SECONDS_STEP, EachAlone

_FRAMES_A_TOKEN = 4  # about so many, so that losses over frames and over tokens weigh alike


class CtcBatch(NamedTuple):
    waves: list[Tensor]
    targets: list[list[int]] | Tensor  # or the original's (batch, frames, tokens) scores
    weights: Sequence[float] = (1.0,)  # of the clips


class CtcTask(Task):
    loss_name = "ctc"
    most_loss_batches = 10  # its loss costs as much as decoding, where Whisper's costs a seventh
    original: CtcRecognizer

    def __init__(self, original: CtcRecognizer, batch_seconds: float, checks: bool) -> None:
        """Only if it `checks` the transcripts does labelling run the network."""
        super().__init__(original)
        self.batch_seconds, self.checks = batch_seconds, checks
        self._halves: dict[str, Any] = {}  # the frozen weights, converted once

    @torch.no_grad()
    def label(self, audio: F.Signal, texts: Sequence[str], speech: Sequence[Any]) -> list[Label]:
        if not self.checks:
            return [self._label(None, text) for text in texts]
        waves = [row[:n] for row, n in zip(audio.values, audio.lengths.tolist(), strict=True)]
        scores, lengths = self._scores(self.original, waves)
        rows = zip(scores, lengths.tolist(), texts, strict=True)
        return [self._label(row[:frames], text) for row, frames, text in rows]

    def _label(self, scores: Tensor | None, text: str) -> Label:
        """Backwards, the scores hold the same sounds and have nothing to do with the text."""
        try:
            tokens = self.original.tokenizer.encode(cleaned(text))
        except HarkenError:
            return Label(None, 0, problem="has characters that the network cannot write")
        if scores is None:
            return Label(tokens, math.nan)
        both, frames = torch.stack([scores, scores.flip(0)]), torch.tensor([len(scores)] * 2)
        forwards, backwards = self._ctc(both, frames, [tokens] * 2, zero_infinity=False).tolist()
        if forwards == float("inf"):
            return Label(None, 0, problem="is too long for its audio")
        return Label(tokens, (backwards - forwards) / max(1, len(tokens)))

    def transcribed(
        self, clips: Sequence[Clip], following: Clip | None, random: Generator | None
    ) -> CtcBatch:
        weights = [fmean(clip.weights or [1]) for clip in clips]
        return CtcBatch([clip.wave for clip in clips], [clip.targets for clip in clips], weights)

    def silent(self, wave: Tensor, random: Generator) -> CtcBatch:
        return CtcBatch([wave], [[]])

    @torch.no_grad()
    def general(self, waves: Sequence[Tensor], random: Generator) -> CtcBatch:
        return CtcBatch(list(waves), self._scores(self.original, waves)[0].half())

    def loss(self, model: Any, batch: CtcBatch) -> tuple[Tensor, int]:
        scores, lengths = self._scores(model, batch.waves)
        tokens = int(lengths.sum()) // _FRAMES_A_TOKEN
        if not isinstance(batch.targets, Tensor):
            each = self._ctc(scores, lengths, batch.targets, zero_infinity=True)
            total = (each * each.new_tensor(batch.weights)).sum()
            return total, sum(map(len, batch.targets)) or tokens
        wanted = batch.targets.float().log_softmax(2)
        each = kl_div(scores, wanted, reduction="none", log_target=True).sum(2)
        return (each * F.length_mask(lengths, scores.shape[1])).sum(), tokens

    def _ctc(
        self, scores: Tensor, lengths: Tensor, texts: list[list[int]], zero_infinity: bool
    ) -> Tensor:
        tokens = torch.tensor(
            [n for own in texts for n in own], dtype=torch.long, device=scores.device
        )
        counts = torch.tensor(list(map(len, texts)))
        blank = self.original.blank
        return ctc_loss(
            scores.transpose(0, 1), tokens, lengths, counts, blank, "none", zero_infinity
        )

    def _scores(self, model: CtcRecognizer, waves: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        step = round(SECONDS_STEP * self.rate)
        audio = model.frontend.signal([pad(wave, (0, -len(wave) % step)) for wave in waves])
        network: Any = model.network
        is_ours = isinstance(network, EachAlone)
        with network.in_half_precision(self._halves) if is_ours else nullcontext():
            return model.evidence(audio, model.stages())[2:4]
