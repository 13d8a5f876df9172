"""Knowing again the noise and the rooms that a model has learned in, by their content."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from harken.audio import Recording
from harken.data.conditions.condition import Condition
from harken.data.conditions.noise import Purpose
from harken.data.fingerprint import recording_mark

_MARKED_BYTES, _MOST_MARKS = 1 << 16, 2000


def noise_marks(condition: Condition, purpose: Purpose) -> set[str]:
    return _marks(own for clips in condition.recorded_noise(purpose).values() for own in clips)


def room_marks(condition: Condition, purpose: Purpose) -> set[str]:
    return _marks(condition.impulse_responses(purpose))


def with_marks(known: Sequence[str], condition: Condition) -> list[str]:
    """What a model has heard, once it has learned in this condition too."""
    heard = noise_marks(condition, "calibrate") | room_marks(condition, "calibrate")
    return sorted(heard.union(known))[:_MOST_MARKS]


def _marks(clips: Iterable[Path | Recording]) -> set[str]:
    marks = set()
    for clip in clips:
        with suppress(OSError):  # reported when the clip is drawn
            marks.add(_mark(clip)[:12])
    return marks


def _mark(clip: Path | Recording) -> str:
    if not isinstance(clip, Path):
        return recording_mark(clip)
    with clip.open("rb") as file:
        file.seek((size := clip.stat().st_size) // 2 * (size > 2 * _MARKED_BYTES))
        return hashlib.sha256(b"%d " % size + file.read(2 * _MARKED_BYTES)).hexdigest()
