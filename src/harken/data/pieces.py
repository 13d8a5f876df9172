"""The pieces of a recording, as recordings."""

from dataclasses import dataclass

import torch
from numpy import ndarray

from harken.audio import Recording, resample
from harken.data.on_disk import OnDisk
from harken.frontends.cutting import Piece


@dataclass(frozen=True)
class PieceOf:
    whole: Recording
    piece: Piece

    def read(self, sample_rate: int) -> ndarray:
        whole, rate = self.whole, self.piece.sample_rate
        wave = whole if isinstance(whole, OnDisk) else torch.tensor(whole.read(rate))
        return resample(self.piece.of(wave).cpu().numpy(), rate, sample_rate)

    def seconds(self) -> float:
        return self.piece.samples / self.piece.sample_rate

    def native_rate(self) -> int:
        return self.whole.native_rate()
