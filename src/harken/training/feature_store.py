"""Training features, computed once and kept on disk."""

from collections.abc import Iterator

from harken.acoustic import FeatureBatch, featurize
from harken.data import AudioBatches, Shelf, speaker_moments
from harken.errors import HarkenError
from harken.frontends import Frontend
from harken.runtime.loops import for_each_batch
from harken.runtime.run import Run


class FeatureStore:
    """Batches in a temporary file, which is emptied when the `with` block ends."""

    def __enter__(self) -> "FeatureStore":
        self.shelf = Shelf[int, FeatureBatch]()
        return self

    def __exit__(self, *_: object) -> None:
        self.shelf.clear()

    def extract(self, frontend: Frontend, batches: AudioBatches, run: Run) -> None:
        """Of this process's share of the batches."""
        own = batches.share(run.processes)
        speakers = speaker_moments(frontend.to(run.device), own, run.processes)
        for_each_batch(
            frontend, own, lambda b: self.append(featurize(frontend, b, speakers)), "Features", run
        )

    def append(self, batch: FeatureBatch) -> None:
        self.shelf[len(self)] = batch

    def __len__(self) -> int:
        return len(self.shelf)

    def __getitem__(self, index: int) -> FeatureBatch:
        return self.shelf[index]

    def __iter__(self) -> Iterator[FeatureBatch]:
        return iter(self.shelf.values())


def require_audio(batches: int, run: Run) -> None:
    if not sum(run.processes.gather([batches])):
        raise HarkenError("None of the training audio could be read.")
