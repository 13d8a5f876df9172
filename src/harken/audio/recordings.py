"""What counts as audio: a path, an array, a tensor, or anything else that can be read."""

import os
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken.audio.files import AudioFile
from harken.audio.resampling import resample
from harken.audio.rules import check_finite, check_length, check_rate
from harken.common.files import PathLike, user_path
from harken.errors import HarkenError, warn

Audio: TypeAlias = PathLike | ndarray | Tensor
_USUAL_RATE = 16000
_IN_MEMORY = "The audio"


class Recording(Protocol):
    """Any source of audio. Noise and codecs wrap one recording to make another."""

    def read(self, sample_rate: int) -> ndarray:
        """Mono float32 samples."""

    def seconds(self) -> float: ...

    def native_rate(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Samples:
    """Audio in memory.

    Args:
        samples: A (samples,) array or tensor of floats in [-1, 1].
        sample_rate: Their rate in hertz.

    `read(sample_rate)` gives (samples,) float32 audio at that rate.

    >>> Samples(torch.zeros(8000), 8000).read(16000).shape
    (16000,)
    """

    samples: ndarray
    sample_rate: int

    def __post_init__(self) -> None:
        given = self.samples if isinstance(self.samples, Tensor) else np.asarray(self.samples)
        object.__setattr__(self, "samples", as_samples(given))
        check_rate(self.sample_rate, _IN_MEMORY)

    def read(self, sample_rate: int) -> ndarray:
        check_length(len(self.samples), self.sample_rate, _IN_MEMORY)
        return resample(check_finite(self.samples, _IN_MEMORY), self.sample_rate, sample_rate)

    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    def native_rate(self) -> int:
        return self.sample_rate


class _Unlabelled(Samples):
    def read(self, sample_rate: int) -> ndarray:
        if sample_rate != self.sample_rate:
            warn(
                f"Audio without a rate is taken to be at {self.sample_rate} Hz, and resampled to "
                f"{sample_rate} Hz. Give its rate with harken.data.Samples(audio, rate)."
            )
        return super().read(sample_rate)


def is_audio(value: object) -> bool:
    return isinstance(value, str | os.PathLike | ndarray | Tensor)


def as_recording(audio: Audio | Recording, sample_rate: int | None = None) -> Recording:
    """An array or a tensor is at `sample_rate`. Where none is known, it is at 16 kHz."""
    if isinstance(audio, str | os.PathLike):
        return AudioFile(user_path(audio))
    if isinstance(audio, ndarray | Tensor):
        kind = Samples if sample_rate else _Unlabelled
        return kind(as_samples(audio), sample_rate or _USUAL_RATE)
    if not hasattr(audio, "read"):
        raise HarkenError(
            f"Audio must be a path, a NumPy array or a tensor, not {type(audio).__name__}."
        )
    return audio


def samples_at(audio: Audio | Recording, sample_rate: int) -> ndarray:
    """(samples,) float32. A file is resampled, and an array is taken to be at that rate."""
    return as_recording(audio, sample_rate).read(sample_rate)


def as_samples(audio: ndarray | Tensor) -> ndarray:
    """One recording as (samples,) float32."""
    if not (audio.is_floating_point() if isinstance(audio, Tensor) else audio.dtype.kind == "f"):
        raise HarkenError(
            f"Audio must be floating point in [-1, 1], not {audio.dtype}. "
            "Divide 16-bit samples by 32768."
        )
    if audio.ndim == 0 or tuple(audio.shape[:-1]) not in ((), (1,)):
        raise HarkenError(
            f"Give one recording shaped (samples,), not {tuple(audio.shape)}. Mix its channels, "
            "or for a batch use the recogniser's `recognize`."
        )
    if isinstance(audio, Tensor):
        audio = audio.detach().to("cpu", torch.float32).numpy()
    return np.ascontiguousarray(audio, np.float32).reshape(-1)
