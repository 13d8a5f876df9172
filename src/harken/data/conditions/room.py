"""Reverberation by measured impulse responses."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy import ndarray

from harken.audio import Audio, Recording, as_recording
from harken.common.files import user_path
from harken.data.conditions.noise import Purpose, files_for, first_usable, read_clip
from harken.data.corpus import Utterance, seeded
from harken.errors import HarkenError

Rooms = Sequence[Path | Recording]
# The direct sound is the first that reaches this share of the peak: a reflection may be louder.
_DIRECT = 0.5


def room_source(source: Audio | Recording, purpose: Purpose = "test") -> Rooms:
    """The impulse responses in a file, below a folder or in memory."""
    if not isinstance(source, str | os.PathLike):
        return [as_recording(source)]
    if not (files := files_for(user_path(source), purpose)):
        raise HarkenError(f"room.source={source} is neither an audio file nor a folder with one.")
    return files


def add_room(
    utterances: Sequence[Utterance], rooms: Rooms, seed: int = 0, take: str = ""
) -> list[Utterance]:
    """Each utterance in a room that depends only on the seed, the take and its id."""
    return [
        replace(u, audio=_Reverberant(u.audio, rooms, (seed, "room", take, u.id)))
        for u in utterances
    ]


def reverberate(speech: ndarray, response: ndarray) -> ndarray:
    """As long and as loud as the speech, with the direct sound in time, so that alignments hold."""
    from scipy.signal import oaconvolve  # a second to import, and seldom needed

    if not speech.any():
        return speech
    direct = int(np.argmax(np.abs(response) >= _DIRECT * np.abs(response).max()))
    reverberant = oaconvolve(speech, response)[direct : direct + len(speech)]
    before, after = (np.square(x, dtype=np.float64).sum() for x in (speech, reverberant))
    return (reverberant * np.sqrt(before / (after or 1))).astype(np.float32)


def is_usable(response: Path) -> bool:
    """One that is not is named when it is drawn."""
    try:
        _read_response(response, 16000)
    except HarkenError:
        return False
    return True


def _read_response(room: Path | Recording, rate: int) -> ndarray:
    if not (response := read_clip(room, rate)).any():
        place = room if isinstance(room, Path) else "memory"
        raise HarkenError(f"The impulse response in {place} is silent.")
    return response


@dataclass(frozen=True)
class _Reverberant:
    speech: Recording
    rooms: Rooms
    labels: tuple[int, str, str, str]

    def read(self, sample_rate: int) -> ndarray:
        random = seeded(*self.labels)
        response = first_usable(
            self.rooms,
            lambda: int(random.integers(len(self.rooms))),
            partial(_read_response, rate=sample_rate),
            "impulse response",
        )
        return reverberate(self.speech.read(sample_rate), response)

    def seconds(self) -> float:
        return self.speech.seconds()

    def native_rate(self) -> int:
        return self.speech.native_rate()
