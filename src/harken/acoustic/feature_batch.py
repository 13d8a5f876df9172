"""What acoustic models are trained on."""

from typing import NamedTuple

import torch
from torch import Tensor

from harken.data import Batch, SpeakerMoments, batch_features
from harken.frontends import Frontend


class FeatureBatch(NamedTuple):
    ids: tuple[str, ...]
    texts: tuple[str, ...]
    speakers: tuple[str, ...]
    features: Tensor
    lengths: Tensor

    def to(self, device: torch.device) -> "FeatureBatch":
        return self._replace(features=self.features.to(device), lengths=self.lengths.to(device))


def featurize(frontend: Frontend, batch: Batch, speakers: SpeakerMoments) -> FeatureBatch:
    ids, texts, talkers = zip(*((u.id, u.text, u.talker) for u in batch.utterances), strict=True)
    return FeatureBatch(ids, texts, talkers, *batch_features(frontend, batch, speakers))
