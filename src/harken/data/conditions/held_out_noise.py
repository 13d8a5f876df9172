"""Keeping recorded noise apart for training, validation and testing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from harken.audio import Recording
from harken.common.files import user_path
from harken.data.conditions.condition import CLEAN, Condition
from harken.data.conditions.noise import Stretch, from_stretches
from harken.data.corpus import seeded
from harken.errors import ConditionError

T = TypeVar("T")
Clip = Path | Recording
Parts = tuple[list[Stretch], list[Stretch], list[Stretch]]
# With fewer kinds, each is likely to be one that the user needs the model to have learned.
FEWEST_KINDS, FEWEST_FILES = 6, 3
_VALIDATION_SHARE, _TEST_SHARE = 0.08, 0.15  # of the kinds or the files
_CUTS = (0.7, 0.85)  # of a recording's length


class NoiseSplit(NamedTuple):
    training: Condition = CLEAN
    validation: Condition = CLEAN
    test: Condition = CLEAN
    held_out: str = ""  # what the test has, in words, if any noise or room is kept apart

    @classmethod
    def none_of(cls, condition: Condition) -> "NoiseSplit":
        return cls(condition, condition, condition)


def split_noise(condition: Condition, seed: int) -> NoiseSplit:
    """By whole kinds or files where there are several, and else by time.

    A kind is a source that `+` joins, or a subfolder of one. Generated noise is new at every draw,
    but is a kind that training has, so a test in other kinds goes without it.
    """
    sources = condition.recorded_noise("calibrate")
    clips = {name: own for name, own in sources.items() if own}
    kinds = defaultdict[tuple[str | None, str], list[Stretch]](list)
    for name, own in clips.items():
        for clip in own:
            kinds[name, _subfolder(clip, name)].append(Stretch(clip))
    parts: dict[str | None, Parts] = {name: ([], [], []) for name in clips}
    if by_kind := len(kinds) >= FEWEST_KINDS:
        shares = dealt([*kinds], seed)
        for number, chosen in enumerate(shares):
            for kind in chosen:
                parts[kind[0]][number].extend(kinds[kind])
        words = f"{len(shares[2])} of the {len(kinds)} kinds of noise"
    else:
        parts = {name: _files_or_times(own, seed) for name, own in clips.items()}
        by_file = {len(own) >= FEWEST_FILES for own in clips.values()}
        words = " and ".join(["stretches", "files"][own] for own in sorted(by_file))
        words += " of the noise"
    if not (clips and all(_has_sound(part) for own in parts.values() for part in own if part)):
        return NoiseSplit.none_of(condition)
    training, validation, test = (
        replace(condition, stretches={name: own[n] for name, own in parts.items()})
        for n in range(3)
    )
    if by_kind:
        in_test = {name: parts[name][2] if name in parts else [] for name in sources}
        test = replace(condition, stretches=in_test)
    return NoiseSplit(training, validation, test, words)


def _subfolder(clip: Clip, source: str | None) -> str:
    """The first below the source, other than those that name a purpose."""
    folders = clip.parts[len(user_path(str(source)).parts) : -1] if isinstance(clip, Path) else ()
    return next((own for own in folders if own not in ("calibrate", "test")), "")


def dealt(units: list[T], seed: int) -> tuple[list[T], list[T], list[T]]:
    """At random, into those for training, for validation and for the test."""
    order = [units[n] for n in seeded(seed, "held-out noise").permutation(len(units))]
    first, second = (max(1, round(own * len(units))) for own in (_TEST_SHARE, _VALIDATION_SHARE))
    return order[first + second :], order[first : first + second], order[:first]


def _files_or_times(clips: Sequence[Clip], seed: int) -> Parts:
    def between(own: Iterable[Stretch], start: float, end: float) -> list[Stretch]:
        return [Stretch(clip, start, end) for clip, *_ in own]

    whole, (first, second) = [Stretch(clip) for clip in clips], _CUTS
    if len(whole) < FEWEST_FILES:
        return between(whole, 0, first), between(whole, first, second), between(whole, second, 1)
    training, validation, test = dealt(whole, seed)
    if len(training) >= FEWEST_FILES:
        return training, validation, test
    rest = training + validation  # too few to spare a second file
    return between(rest, 0, second), between(rest, second, 1), test


def _has_sound(stretches: Sequence[Stretch]) -> bool:
    try:
        return bool(from_stretches(stretches)(seeded(0, "sound"), 32000, 16000, "").any())
    except ConditionError:
        return False
