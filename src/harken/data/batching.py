"""Padded batches of utterances of similar length."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import torch
from torch import Tensor

from harken.audio import AudioFile, Samples
from harken.common.process_group import ProcessGroup
from harken.common.renaming import renamed_parameters
from harken.data.corpus import Utterance
from harken.errors import ConditionError, HarkenError, skip

BATCH_SECONDS = 120.0


class Batch(NamedTuple):
    utterances: list[Utterance]
    wave: Tensor
    lengths: Tensor

    def to(self, device: torch.device) -> "Batch":
        return Batch(self.utterances, self.wave.to(device), self.lengths.to(device))


class AudioBatches:
    """Batches of at most `seconds` of padded audio, read when they are asked for.

    A file that cannot be read is left out with a `SkippedInput` warning, so a batch may be empty.

    Args:
        utterances: The speech. Those of similar length go together.
        sample_rate: The rate at which it is read.
        seconds: The size of a batch.

    Each batch is as `read_batch` gives it.

    >>> speech = [Utterance(str(n), torch.zeros(8000 * n)) for n in (1, 2, 9)]
    >>> [tuple(batch.wave.shape) for batch in AudioBatches(speech, 16000, seconds=5)]
    [(2, 16000), (1, 72000)]
    """

    def __init__(
        self, utterances: Iterable[Utterance], sample_rate: int, seconds: float = BATCH_SECONDS
    ) -> None:
        self.sample_rate = sample_rate
        timed = []
        for utterance in utterances:
            try:
                timed.append((utterance.audio.seconds(), utterance))
            except HarkenError as error:
                skip_unreadable(utterance, error)
        self.seconds: list[float] = []  # of each batch, with its padding
        self.groups: list[list[Utterance]] = []
        for duration, utterance in sorted(timed, key=lambda pair: pair[0]):
            if not self.groups or (len(self.groups[-1]) + 1) * max(duration, 0.1) > seconds:
                self.groups.append([])
                self.seconds.append(0.0)
            self.groups[-1].append(utterance)
            self.seconds[-1] = len(self.groups[-1]) * duration

    @classmethod
    def by_speaker(
        cls, utterances: Iterable[Utterance], sample_rate: int, seconds: float
    ) -> "AudioBatches":
        """Each batch is of one speaker, and as like all their speech as it can be."""
        by_talker, batches = defaultdict(list), cls([], sample_rate)
        for utterance in utterances:
            by_talker[utterance.talker].append(utterance)
        for own in by_talker.values():
            alone = cls(own, sample_rate, 0)
            count = min(len(alone), max(1, round(sum(alone.seconds) / seconds)))
            for first in range(count):
                batches.groups.append([group[0] for group in alone.groups[first::count]])
                batches.seconds.append(len(batches.groups[-1]) * max(alone.seconds[first::count]))
        return batches

    def only(self, indices: Iterable[int]) -> "AudioBatches":
        chosen = AudioBatches([], self.sample_rate)
        for index in indices:
            chosen.groups.append(self.groups[index])
            chosen.seconds.append(self.seconds[index])
        return chosen

    def apart_from(self, seconds: float) -> tuple["AudioBatches", list[Utterance]]:
        """The utterances that are longer, which must be alone in their batches, and the rest."""
        long = [
            len(g) == 1 and own > seconds for g, own in zip(self.groups, self.seconds, strict=True)
        ]
        rest = self.only(index for index, is_long in enumerate(long) if not is_long)
        return rest, [group[0] for group in compress(self.groups, long)]

    @renamed_parameters(team="processes")
    def share(self, processes: ProcessGroup) -> "AudioBatches":
        """This process's batches. Each is the batch that it would be in one process."""
        return self.only(processes.share(range(len(self))))

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> Batch:
        return read_batch(self.groups[index], self.sample_rate)

    def __iter__(self) -> Iterator[Batch]:
        return (self[index] for index in range(len(self)))


def read_batch(utterances: Sequence[Utterance], sample_rate: int) -> Batch:
    """Read utterances into one padded batch.

    Args:
        utterances: Those that cannot be read are left out, with a warning.
        sample_rate: The rate at which they are read.

    Returns:
        The `utterances` that were read, their (batch, samples) `wave` and (batch,) `lengths`.

    >>> speech = [Utterance("a", torch.zeros(800)), Utterance("b", torch.zeros(500))]
    >>> read_batch(speech, 16000).lengths
    tensor([800, 500])
    """

    kept, recordings = [], []
    for utterance in utterances:
        try:
            recordings.append(utterance.audio.read(sample_rate))
            kept.append(utterance)
        except HarkenError as error:
            skip_unreadable(utterance, error)
    lengths = [len(samples) for samples in recordings]
    if len(kept) == 1 and isinstance(kept[0].audio, AudioFile):  # it may be hours long
        return Batch(kept, torch.from_numpy(recordings[0])[None], torch.tensor(lengths))
    wave = torch.zeros(len(kept), max(lengths, default=0), dtype=torch.float32)
    for row, samples in zip(wave.numpy(), recordings, strict=True):
        row[: len(samples)] = samples
    return Batch(kept, wave, torch.tensor(lengths, dtype=torch.int64))


def skip_unreadable(utterance: Utterance, error: HarkenError) -> None:
    if isinstance(error, ConditionError):
        raise error
    place = utterance.origin or (utterance.id if isinstance(utterance.audio, Samples) else "")
    skip(f"{place}: {error}" if place else str(error))
