"""Training features, computed once and kept on disk."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import safetensors.torch

from harken.acoustic import FeatureBatch
from harken.data import (
    AudioBatches,
    Batch,
    SpeakerMoments,
    atomic_file,
    batch_features,
    speaker_moments,
)
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Run
from harken.frontends import Frontend


class FeatureStore:
    """Batches in a temporary folder, which goes when the `with` block ends."""

    def __enter__(self) -> "FeatureStore":
        self.folder = tempfile.TemporaryDirectory(prefix="harken-")
        self.labels: list[Sequence[tuple[str, ...]]] = []
        return self

    def __exit__(self, *_: object) -> None:
        self.folder.cleanup()

    def extract(self, frontend: Frontend, batches: AudioBatches, run: Run) -> None:
        speakers = speaker_moments(frontend.to(run.device), batches)
        for_each_batch(
            frontend,
            batches,
            lambda b: self.append(featurize(frontend, b, speakers)),
            "Features",
            run,
        )

    def append(self, batch: FeatureBatch) -> None:
        tensors = {"features": batch.features.contiguous(), "lengths": batch.lengths}
        with atomic_file(self._path(len(self))) as file:
            file.write(safetensors.torch.save(tensors))
        self.labels.append(batch[:3])

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: int) -> FeatureBatch:
        ids, texts, speakers = self.labels[index]
        return FeatureBatch(ids, texts, speakers, **safetensors.torch.load_file(self._path(index)))

    def __iter__(self) -> Iterator[FeatureBatch]:
        return (self[index] for index in range(len(self)))

    def _path(self, index: int) -> Path:
        return Path(self.folder.name, f"{index}.safetensors")


def featurize(frontend: Frontend, batch: Batch, speakers: SpeakerMoments) -> FeatureBatch:
    ids, texts, talkers = zip(*((u.id, u.text, u.talker) for u in batch.utterances), strict=True)
    return FeatureBatch(ids, texts, talkers, *batch_features(frontend, batch, speakers))
