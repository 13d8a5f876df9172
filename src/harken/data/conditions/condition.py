"""A room, a noise and a codec, as one description of the conditions of a recording."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harken.audio import Audio, Recording, as_recording
from harken.common.digests import digest_of_files
from harken.common.files import user_path
from harken.common.options import checked
from harken.data.conditions.coded import add_codec
from harken.data.conditions.noise import (
    NoiseSource,
    Purpose,
    Stretch,
    add_noise,
    any_of,
    files_for,
    from_stretches,
    noise_source,
    recorded_noise,
)
from harken.data.conditions.room import Rooms, add_room, room_source
from harken.data.corpus import Utterance
from harken.data.fingerprint import recording_mark, speech_digest
from harken.data.lists.inputs import read_utterances


@dataclass(frozen=True)
class Condition:
    """What is done to speech: first a room, then noise, then a codec.

    Args:
        noise: "white", "pink", "rumble", "babble", a file, a folder, "pauses:PATH" for the pauses
            in noisy speech, several of those joined by "+", or (samples,) audio. None adds none.
        snr: The ratio of the mean powers of speech and noise over an utterance, in decibels.
        room: A file or a folder of impulse responses, or one as (samples,) audio.
        codec: Such as "gsm". docs/coded-speech.md lists them.
        seed: With an utterance's id it alone decides the noise, so that every system gets
            the same audio.
        talkers: The speech that babble is made of. By default that is the training set where a
            call is given a corpus, and otherwise the speech that the call is given.
        stretches: For any of the recorded noises, the only parts of it to use. Tuning sets this
            to hold noise out.
        responses: The only files of `room` to use. Tuning sets this to hold rooms out.

    Where a folder has subfolders named `calibrate` and `test`, training and tuning use the first
    and evaluation the second.

    >>> from harken.data import synthetic_digits
    >>> corpus = synthetic_digits(train_voices=1, test_voices=1, utterances=1)
    >>> Condition(noise="white", snr=5).apply(corpus.test)[0].condition
    'white at 5 dB'
    """

    noise: Audio | Recording | None = None
    snr: float = 10.0
    room: Audio | Recording | None = None
    codec: str | None = None
    seed: int = 0
    talkers: Sequence[Utterance] = field(default=(), repr=False, compare=False)
    stretches: Mapping[str | None, Sequence[Stretch]] | None = field(
        default=None, repr=False, compare=False
    )
    responses: Sequence[Path] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr", checked("snr", self.snr, float, low=-100, high=200))
        object.__setattr__(self, "seed", checked("seed", self.seed, int))
        checked("codec", self.codec, str | None)
        for name in ("noise", "room"):
            if isinstance(source := getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(source))
            elif not isinstance(source, str | None):
                object.__setattr__(self, name, as_recording(source))

    def among(self, talkers: Sequence[Utterance]) -> "Condition":
        """With these talkers for its babble, unless it has its own."""
        return self if self.talkers else replace(self, talkers=talkers)

    def kinds(self) -> list["Condition"]:
        """One condition for each of the noises that `+` joins."""
        joined = isinstance(self.noise, str) and not user_path(self.noise).exists()
        if not joined:
            return [self]
        kinds = [replace(self, noise=one) for one in str(self.noise).split("+")]
        return [own for own in kinds if own._stretches != []]

    @property
    def noise_name(self) -> str | None:
        return self._names[0]

    @property
    def _stretches(self) -> Sequence[Stretch] | None:
        return self.stretches.get(self.noise_name) if self.stretches else None

    def recorded_noise(self, purpose: Purpose) -> dict[str | None, Sequence[Path | Recording]]:
        """The recordings of each of the noises that `+` joins. Generated noise has none."""
        return {
            own.noise_name: recorded_noise(own.noise, purpose, self.talkers)
            for own in self.kinds()
            if own.noise is not None
        }

    def impulse_responses(self, purpose: Purpose) -> Rooms:
        if self.room is None:
            return ()
        if ("room", purpose) not in self._sources:
            self._sources["room", purpose] = self.responses or room_source(self.room, purpose)
        return self._sources["room", purpose]

    def codec_only(self) -> "Condition":
        """The same channel in a quiet place."""
        return Condition(codec=self.codec, seed=self.seed)

    def apply(
        self,
        utterances: Sequence[Utterance],
        purpose: Purpose = "test",
        take: int | str = 0,
        snr: float | None = None,
    ) -> list[Utterance]:
        """The utterances in this condition. Another `take` is another draw of noise and room."""
        if utterances and not self.talkers and re.search("babble|pauses", str(self._names[0])):
            return self.among(utterances).apply(utterances, purpose, take, snr)
        changed, snr = list(utterances), self.snr if snr is None else snr
        take = take if isinstance(take, str) else f"{purpose} {take}"
        if self.room is not None:
            changed = add_room(changed, self.impulse_responses(purpose), self.seed, take)
        if self.noise is not None:
            changed = add_noise(changed, self._noise(purpose), snr, self.seed, take)
        if self.varies:
            changed = [replace(utterance, condition=self._place(snr)) for utterance in changed]
        return add_codec(changed, self.codec, self.seed)

    @property
    def varies(self) -> bool:
        """Whether takes differ, as they do in a noise or a room."""
        return self.noise is not None or self.room is not None

    def describe(self) -> dict[str, Any]:
        """For JSON. Audio in memory is known by a digest."""
        noise, room = (
            source if isinstance(source, str | None) else f"audio {recording_mark(source)[:8]}"  # type: ignore[arg-type]
            for source in (self.noise, self.room)
        )
        return {
            "source": noise,
            "snr": self.snr,
            "seed": self.seed,
            "codec": self.codec,
            "room": room,
        }

    def digest(self) -> str:
        """It changes with the options, and with the audio of the noise, rooms or talkers."""
        options, files, speech = self.describe(), list[Path](), list[Utterance]()
        named = [("noise", own.noise) for own in self.kinds()] + [("room", self.room)]
        with warnings.catch_warnings(action="ignore"):  # they come when the audio is used
            for kind, source in named:
                if not isinstance(source, str):
                    continue
                if (path := user_path(source)).exists():
                    files += files_for(path, "calibrate")
                elif kind == "noise" and source.startswith("pauses:"):
                    speech += read_utterances(source.partition(":")[2])
                elif source in ("babble", "pauses"):
                    speech += self.talkers
        return f"{options} {digest_of_files(files)} {speech_digest(speech)}"

    def __str__(self) -> str:
        return ", ".join(filter(None, (self._place(self.snr), self.codec))) or "as recorded"

    def _place(self, snr: float) -> str:
        noise, room = self._names
        return ", ".join(
            filter(None, (room and f"rooms {room}", noise and f"{noise} at {snr:g} dB"))
        )

    @cached_property
    def _names(self) -> tuple[str | None, str | None]:
        description = self.describe()
        return description["source"], description["room"]

    @cached_property
    def _sources(self) -> dict[tuple[str, Purpose], Any]:
        """Folders are listed once, however many takes are drawn."""
        return {}

    def _noise(self, purpose: Purpose) -> NoiseSource:
        if ("noise", purpose) not in self._sources and self.noise is not None:
            self._sources["noise", purpose] = any_of(
                [
                    from_stretches(own._stretches)
                    if own._stretches
                    else noise_source(own.noise, purpose, self.talkers)  # type: ignore[arg-type]
                    for own in self.kinds()
                ]
            )
        return self._sources["noise", purpose]


CLEAN = Condition()
