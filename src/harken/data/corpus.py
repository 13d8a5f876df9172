"""Utterances, and the corpora made of them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from harken.audio import Recording, as_recording
from harken.common.files import as_path
from harken.common.options import checked
from harken.data.text.words import plain_name
from harken.errors import HarkenError

Part = Literal["train", "test", "tuning"]


@dataclass(frozen=True, slots=True)
class Utterance:
    """A recording, and what is known of it.

    Args:
        id: Its name, which is also that of any file written for it.
        audio: A path, an `AudioFile`, `Samples`, or a (samples,) array or tensor at 16 kHz.
        text: Its transcript, if there is one.
        speaker: Who speaks, for normalisation, adaptation and significance.
        condition: The noise that it was recorded in, if that is known.
        origin: The file and line that list it, for messages.

    >>> Utterance("call", np.zeros(8000), text="yes please").audio.seconds()
    0.5
    """

    id: str
    audio: Recording
    text: str = ""
    speaker: str = ""
    condition: str = ""
    origin: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "audio", as_recording(self.audio))
        if isinstance(self.speaker, str):
            object.__setattr__(self, "speaker", plain_name(self.speaker))

    @property
    def place(self) -> str:
        """For messages: the line that lists it and its file, as far as they are known."""
        name = str(getattr(self.audio, "path", self.id))
        return f"{self.origin}: {name}" if self.origin else name

    @property
    def talker(self) -> str:
        """The speaker. An utterance without one counts as a speaker of its own."""
        return self.speaker or self.id


@dataclass(frozen=True)
class Corpus:
    """Speech to train and to test on, with its words.

    Args:
        train: Transcribed utterances.
        test: Those of other speakers.
        lexicon: A file of pronunciations. None spells words by their letters.
        language_model: An ARPA file. None estimates one from the training text.
        reserved: Utterances that are kept from training, for tuning and choosing weights.

    >>> speech = [Utterance(name, np.zeros(8000), "yes", name) for name in "abcd"]
    >>> [utterance.id for utterance in Corpus(speech, []).split(held_out=0.25).test]
    ['a']
    """

    train: Sequence[Utterance]
    test: Sequence[Utterance]
    lexicon: Path | None = None
    language_model: Path | None = None
    reserved: Sequence[Utterance] = ()

    def __post_init__(self) -> None:
        for name in ("lexicon", "language_model"):
            if path := getattr(self, name):
                object.__setattr__(self, name, as_path(path))

    def part(self, name: Part) -> Sequence[Utterance]:
        """A part that must not be empty. `tuning` is what is reserved, or else the training set."""
        if name == "tuning":
            return self.reserved or self.part("train")
        if not (utterances := self.train if name == "train" else self.test):
            raise HarkenError(f"This needs {name} utterances. Set data.{name}=MANIFEST.jsonl.")
        return utterances

    def split(
        self, held_out: float = 0.0, folds: int | None = None, fold: int = 0, reserved: float = 0.0
    ) -> "Corpus":
        """Divided by speaker, as `data.held_out`, `folds`, `fold` and `reserved` divide it."""
        held_out = checked("data.held_out", held_out, float, low=0, high=0.5)
        fold = checked("data.fold", fold, int, low=0)
        folds = checked("data.folds", folds, int | None, low=2, high=1000)
        reserved = checked("data.reserved", reserved, float, low=0, high=0.5)
        if folds and held_out:
            raise HarkenError("Give data.folds or data.held_out, not both.")
        corpus = self.cross_validated(folds, fold) if folds else self
        corpus = corpus.with_held_out(held_out, fold) if held_out else corpus
        return corpus.with_reserved(reserved) if reserved else corpus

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
