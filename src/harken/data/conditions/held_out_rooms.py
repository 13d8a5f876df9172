"""Keeping rooms apart for the test that ends tuning or adaptation."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harken.data.conditions.condition import Condition
from harken.data.conditions.held_out_noise import (
    FEWEST_FILES,
    FEWEST_KINDS,
    NoiseSplit,
    dealt,
    split_noise,
)
from harken.data.conditions.room import is_usable


def split_condition(condition: Condition, seed: int) -> NoiseSplit:
    """The noise as `split_noise` parts it, with impulse responses that only the test has.

    Validation shares the rooms of training. Rooms differ so much that a single one, if it
    happened to be dry, would turn down a model that helps in all the others.
    """
    split = split_noise(condition, seed)
    files = [own for own in condition.impulse_responses("calibrate") if isinstance(own, Path)]
    test, words = _for_the_test(files, seed)
    rest = sorted(set(files).difference(test))
    if not (any(map(is_usable, test)) and any(map(is_usable, rest))):
        return split
    return NoiseSplit(
        replace(split.training, responses=rest),
        replace(split.validation, responses=rest),
        replace(split.test, responses=test),
        " and ".join(filter(None, (split.held_out, words))),
    )


def _for_the_test(files: Sequence[Path], seed: int) -> tuple[list[Path], str]:
    rooms = _by_room(files)
    if len(rooms) >= FEWEST_KINDS:
        *_, chosen = dealt(rooms, seed)
        return [own for room in chosen for own in room], f"{len(chosen)} of the {len(rooms)} rooms"
    test = [own for room in rooms if len(room) >= FEWEST_FILES for own in dealt(room, seed)[-1]]
    return test, f"{len(test)} of the {len(files)} impulse responses"


def _by_room(files: Sequence[Path]) -> list[list[Path]]:
    """A room is a folder, or in a single folder a name without the numbers at its end."""
    has_folders = len({file.parent for file in files}) > 1
    rooms = defaultdict[Path | str, list[Path]](list)
    for file in files:
        rooms[file.parent if has_folders else re.sub(r"[\W\d_]+$", "", file.stem)].append(file)
    return [*rooms.values()]
