"""Utterances, and the corpora made of them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harken.data.audio import Recording
from harken.errors import HarkenError


@dataclass(frozen=True, slots=True)
class Utterance:
    id: str
    audio: Recording
    text: str = ""
    speaker: str = ""
    condition: str = ""  # the noise that it was recorded in, if that is known

    @property
    def talker(self) -> str:
        """The speaker. An utterance without one counts as a speaker of its own."""
        return self.speaker or self.id


@dataclass(frozen=True)
class Corpus:
    train: Sequence[Utterance]
    test: Sequence[Utterance]
    lexicon: Path | None = None
    language_model: Path | None = None

    def with_held_out(self, share: float, fold: int = 0) -> "Corpus":
        """The same corpus with a share of the training speakers in place of the test set."""
        talkers = sorted({utterance.talker for utterance in self.train})
        held = set(talkers[fold :: max(2, round(1 / share))])
        if not 0 < len(held) < len(talkers):
            raise HarkenError(
                f"Cannot hold out fold {fold} of {len(talkers)} training speakers at a share of "
                f"{share:g}. Folds count from 0, and at least two speakers are needed."
            )
        return replace(
            self,
            train=[utterance for utterance in self.train if utterance.talker not in held],
            test=[utterance for utterance in self.train if utterance.talker in held],
        )


def seeded(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, in any process or order."""
    digest = hashlib.sha256(repr((seed, *labels)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def sample_utterances(utterances: Sequence[Utterance], count: int, seed: int) -> list[Utterance]:
    """A seeded choice that takes from each speaker in turn."""
    taken: dict[str, int] = {}
    turns = []
    for index in seeded(seed, "sample").permutation(len(utterances)):
        utterance = utterances[index]
        taken[utterance.talker] = taken.get(utterance.talker, 0) + 1
        turns.append((taken[utterance.talker], utterance))
    return [utterance for _, utterance in sorted(turns, key=lambda turn: turn[0])[:count]]
