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
Sources = dict[str | None, Sequence[Clip]]  # by name
Kinds = defaultdict[tuple[str | None, str], list[Stretch]]  # by source and subfolder
Part = dict[str | None, list[Stretch]]  # what training, validation or the test has of each source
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
    sources, kinds = condition.recorded_noise("calibrate"), Kinds(list)
    for name, clips in sources.items():
        for clip in clips:
            kinds[name, _subfolder(clip, name)].append(Stretch(clip))
    parts, words = (
        _by_kind(kinds, sources, seed) if len(kinds) >= FEWEST_KINDS else _by_source(sources, seed)
    )
    if not (kinds and all(_has_sound(own) for part in parts for own in part.values() if own)):
        return NoiseSplit.none_of(condition)
    training, validation, test = (replace(condition, stretches=part) for part in parts)
    return NoiseSplit(training, validation, test, words)


def _by_kind(kinds: Kinds, sources: Sources, seed: int) -> tuple[list[Part], str]:
    recorded = [name for name, clips in sources.items() if clips]
    # A source that is listed with no stretches is left out, so the test lists them all.
    parts: list[Part] = [{name: [] for name in own} for own in (recorded, recorded, sources)]
    shares = dealt([*kinds], seed)
    for part, chosen in zip(parts, shares, strict=True):
        for name, subfolder in chosen:
            part[name] += kinds[name, subfolder]
    return parts, f"{len(shares[-1])} of the {len(kinds)} kinds of noise"


def _by_source(sources: Sources, seed: int) -> tuple[list[Part], str]:
    split = {name: _files_or_times(clips, seed) for name, clips in sources.items() if clips}
    units = {"files" if len(sources[name]) >= FEWEST_FILES else "stretches" for name in split}
    words = " and ".join(sorted(units, reverse=True)) + " of the noise"
    return [{name: own[n] for name, own in split.items()} for n in range(3)], words


def _subfolder(clip: Clip, source: str | None) -> str:
    """The first below the source, other than those that name a purpose."""
    folders = clip.parts[len(user_path(str(source)).parts) : -1] if isinstance(clip, Path) else ()
    return next((own for own in folders if own not in ("calibrate", "test")), "")


def dealt(units: list[T], seed: int) -> tuple[list[T], list[T], list[T]]:
    """At random, into those for training, for validation and for the test."""
    order = [units[n] for n in seeded(seed, "held-out noise").permutation(len(units))]
    first, second = (max(1, round(own * len(units))) for own in (_TEST_SHARE, _VALIDATION_SHARE))
    return order[first + second :], order[first : first + second], order[:first]


def _files_or_times(clips: Sequence[Clip], seed: int) -> tuple[list[Stretch], ...]:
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
