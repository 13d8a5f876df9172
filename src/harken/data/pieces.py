"""The pieces of a recording, as recordings."""

from dataclasses import dataclass

import torch
from numpy import ndarray

from harken.audio import Recording, Samples, resample
from harken.frontends.cutting import Piece


@dataclass(frozen=True)
class PieceOf:
    whole: Recording
    piece: Piece

    def read(self, sample_rate: int) -> ndarray:
        samples = self.whole.samples if isinstance(self.whole, Samples) else None
        rate = self.piece.sample_rate
        if samples is None or self.whole.native_rate() != rate:  # or all would be checked again
            samples = self.whole.read(rate)
        first, end = self.piece.spans[0][0], self.piece.spans[-1][1]
        spans = tuple((a - first, b - first) for a, b in self.piece.spans)
        own = Piece(spans, rate).of(torch.tensor(samples[first:end]))
        return resample(own.numpy(), rate, sample_rate)

    def seconds(self) -> float:
        return self.piece.samples / self.piece.sample_rate

    def native_rate(self) -> int:
        return self.whole.native_rate()
