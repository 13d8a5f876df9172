"""What a network is trained on, epoch by epoch."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle

from harken.acoustic import FeatureBatch
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.data import AudioBatches, Batch, at_speed, read_batch, seeded
from harken.runtime.schedule import Schedule
from harken.training.feature_store import FeatureStore
from harken.training.multicondition import Corruption


class Epochs:
    """Each epoch shuffles the batches, and plays each at one of the speeds, in new noise if any.

    Both depend on the seed and the epoch alone, so a resumed run sees the same data.
    """

    def __init__(
        self,
        batches: AudioBatches,
        speeds: Sequence[float],
        seed: int,
        processes: ProcessGroup = SINGLE_PROCESS,
    ) -> None:
        self.steps = math.ceil(len(batches) / processes.size)
        self.sample_rate, self.seed, self.epoch = batches.sample_rate, seed, lambda: 0
        self.versions = [
            [[at_speed(utterance, speed) for utterance in group] for speed in speeds]
            for group in processes.share(batches.groups)
        ]
        self.corrupt: Corruption | None = None
        self.schedule: Schedule | None = None  # it may end an epoch early
        self.store: FeatureStore | None = None  # of `everything`, if the features never change

    def everything(self) -> Iterator[Batch]:
        """Every batch at every speed, without noise."""
        return (read_batch(own, self.sample_rate) for group in self.versions for own in group)

    def __len__(self) -> int:
        """The same in every process: one with fewer batches takes one twice."""
        return self.steps

    def __iter__(self) -> Iterator[Batch | FeatureBatch]:
        epoch = self.epoch()
        random = seeded(self.seed, "epoch", epoch)
        order = random.permutation(len(self.versions)).tolist()
        steps = self.schedule.round() if self.schedule else range(len(self))
        if not order:
            yield from (read_batch([], self.sample_rate) for _ in steps)
        for _, index in zip(steps, cycle(order)):
            speeds = len(self.versions[index])
            speed = int(random.integers(speeds))
            if self.store is not None:
                yield self.store[index * speeds + speed]
            else:
                own = self.versions[index][speed]
                yield read_batch(
                    self.corrupt(own, epoch) if self.corrupt else own, self.sample_rate
                )
