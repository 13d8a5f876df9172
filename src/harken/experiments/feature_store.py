"""Training features, computed once and kept on disk so that memory does not grow with a corpus."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import safetensors.torch
import torch
from torch import Tensor

from harken import functional as F
from harken.data import atomic_file


class FeatureBatch(NamedTuple):
    ids: list[str]
    features: Tensor
    lengths: Tensor
    graph: F.Graph

    def to(self, device: torch.device) -> "FeatureBatch":
        return FeatureBatch(self.ids, *(part.to(device) for part in self[1:]))  # type: ignore


class FeatureStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.ids: list[list[str]] = []
        self.moments: F.Moments | None = None

    def append(self, batch: FeatureBatch) -> None:
        own = F.Moments.of(batch.features, batch.lengths).pooled()
        self.moments = own.plus(self.moments) if self.moments else own
        tensors = {"features": batch.features, "lengths": batch.lengths, **batch.graph._asdict()}
        with atomic_file(self._path(len(self))) as file:
            file.write(safetensors.torch.save({k: v.contiguous() for k, v in tensors.items()}))
        self.ids.append(batch.ids)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[FeatureBatch]:
        for index, ids in enumerate(self.ids):
            tensors = safetensors.torch.load_file(self._path(index))
            yield FeatureBatch(
                ids, tensors.pop("features"), tensors.pop("lengths"), F.Graph(**tensors)
            )

    def _path(self, index: int) -> Path:
        return self.folder / f"{index}.safetensors"
