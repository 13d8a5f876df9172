"""What a network is trained on, epoch by epoch."""

from collections.abc import Callable, Iterator, Sequence

from harken.acoustic import FeatureBatch
from harken.data import AudioBatches, Batch, Utterance, at_speed, read_batch, seeded
from harken.experiments.feature_store import FeatureStore

# Gives utterances their noise for an epoch.
Corruption = Callable[[Sequence[Utterance], int], list[Utterance]]


class Epochs:
    """Each epoch shuffles the batches, and hears each at one of the speeds, in new noise if any.

    Both depend on the seed and the epoch alone, so a resumed run sees the same data.
    """

    def __init__(self, batches: AudioBatches, speeds: Sequence[float], seed: int) -> None:
        self.sample_rate, self.seed, self.epoch = batches.sample_rate, seed, lambda: 0
        self.versions = [
            [[at_speed(utterance, speed) for utterance in group] for speed in speeds]
            for group in batches.groups
        ]
        self.corrupt: Corruption | None = None
        self.store: FeatureStore | None = None  # of `everything`, if the features never change

    def everything(self) -> Iterator[Batch]:
        """Every batch at every speed, without noise."""
        return (read_batch(own, self.sample_rate) for group in self.versions for own in group)

    def __len__(self) -> int:
        return len(self.versions)

    def __iter__(self) -> Iterator[Batch | FeatureBatch]:
        epoch = self.epoch()
        random = seeded(self.seed, "epoch", epoch)
        for index in random.permutation(len(self)).tolist():
            speeds = len(self.versions[index])
            speed = int(random.integers(speeds))
            if self.store is not None:
                yield self.store[index * speeds + speed]
            else:
                own = self.versions[index][speed]
                yield read_batch(
                    self.corrupt(own, epoch) if self.corrupt else own, self.sample_rate
                )
