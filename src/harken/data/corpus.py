"""Utterances, and the corpora made of them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
    origin: str = field(default="", compare=False)  # the file and line that list it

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
    reserved: Sequence[Utterance] = ()  # kept from training, for tuning and choosing weights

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

    def cross_validated(self, folds: int, fold: int) -> "Corpus":
        """All speakers, those of the test set too, with one of `folds` shares as the test set."""
        everyone = [*self.train, *self.test]
        if len({utterance.id for utterance in everyone}) < len(everyone):
            raise HarkenError("data.folds needs ids that differ between training and test.")
        if not fold < folds <= len({utterance.talker for utterance in everyone}):
            raise HarkenError(f"data.folds={folds} needs as many speakers, and data.fold below it.")
        return replace(self, train=everyone).with_held_out(1 / folds, fold)

    def with_reserved(self, share: float) -> "Corpus":
        split = self.with_held_out(share)
        return replace(self, train=split.train, reserved=split.test)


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
