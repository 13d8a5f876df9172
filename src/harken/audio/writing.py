"""Writing WAV files."""

import io
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from numpy import ndarray
from torch import Tensor

from harken.audio.recordings import Audio, samples_at
from harken.audio.rules import peak_of
from harken.common.files import PathLike, atomic_file
from harken.errors import HarkenError, warn

_LARGEST_WAV = (1 << 32) - 1024
_QUIET = 2.0**-8  # a peak below it leaves fewer than half of 16 bits
_BYTES = {"PCM_16": 2, "PCM_24": 3, "FLOAT": 4}


class NotFinite(HarkenError):
    """Audio that no file should hold."""


def write_audio(path: PathLike, samples: Audio, sample_rate: int, bits: int | None = None) -> None:
    """Write a 16-bit WAV, or a floating-point one if 16 bits would clip or lose the sound.

    Args:
        path: The file to write.
        samples: (samples,) audio, or a file to read it from.
        sample_rate: In hertz.
        bits: 16, 24, or 32 for floating point, to keep to that unless the audio would clip.

    >>> write_audio("tone.wav", 0.1 * np.sin(np.arange(8000.0)), 8000)
    >>> soundfile.info("tone.wav").duration
    1.0
    """
    samples = _as_array(samples, sample_rate)
    subtype = _subtype(_level(samples), bits, path)
    with atomic_file(path) as file:
        file.write(_encoded(samples, sample_rate, subtype))


def write_blocks(
    path: Path, blocks: Iterable[ndarray], sample_rate: int, bits: int | None = None
) -> None:
    """As `write_audio`, for blocks of such audio. They wait on disk until their peak is known."""
    with atomic_file(path) as file, tempfile.TemporaryFile(dir=path.parent) as waiting:
        peak, channels = 0.0, 1
        for block in blocks:
            channels = block.shape[1] if block.ndim == 2 else 1
            peak = float(np.maximum(peak, peak_of(block)))
            waiting.write(block.astype(np.float32).tobytes())
        subtype = _subtype(peak, bits, path)
        kind = "WAV" if waiting.tell() // 4 * _BYTES[subtype] < _LARGEST_WAV else "RF64"
        waiting.seek(0)
        try:
            # By descriptor, because errors in a Python file's methods would not get through.
            sound = soundfile.SoundFile(
                file.fileno(), "w", sample_rate, channels, subtype, format=kind, closefd=False
            )
            with sound:
                while content := waiting.read(channels << 22):
                    sound.write(np.frombuffer(content, np.float32).reshape(-1, channels))
        except (soundfile.SoundFileError, AssertionError) as error:
            raise HarkenError(f"Cannot write {path}. Is the disk full? {error}") from error


def wav_bytes(samples: Audio, sample_rate: int) -> bytes:
    samples = _as_array(samples, sample_rate)
    return _encoded(samples, sample_rate, _subtype(_level(samples), None, None))


def fitted_to_16_bits(samples: ndarray) -> ndarray:
    """Turned down if it would clip, and up if rounding would lose it."""
    peak = _level(samples)
    return samples / peak if peak > 1 else samples * (2 * _QUIET / peak if 0 < peak < _QUIET else 1)


def _level(samples: ndarray) -> float:
    """The peak. Samples that 16 bits hold exactly do not count as quiet."""
    if samples.dtype.kind != "f":
        return 1.0
    is_exact = (peak := peak_of(samples)) < _QUIET and not (samples * 2**15 % 1).any()
    return _QUIET if is_exact else peak


def _subtype(peak: float, bits: int | None, path: PathLike | None) -> str:
    """The user is told if a file at `path` is not of the kind that was expected."""
    if not np.isfinite(peak):
        raise NotFinite(f"The audio for {path or 'a WAV file'} holds NaN or infinite samples.")
    wanted = "PCM_16" if (bits or 16) <= 16 else "PCM_24" if bits == 24 else "FLOAT"
    is_quiet = bits is None and 0 < peak < _QUIET
    if path and peak > 1:
        warn(f"{path} peaks at {peak:.2f}, so it is written in floating point and not clipped.")
    elif path and is_quiet:
        warn(f"{path} peaks at only {20 * np.log10(peak):.0f} dB, so it is in floating point.")
    return "FLOAT" if peak > 1 or is_quiet else wanted


def _encoded(samples: ndarray, sample_rate: int, subtype: str) -> bytes:
    soundfile.write(content := io.BytesIO(), samples, sample_rate, subtype, format="WAV")
    return content.getvalue()


def _as_array(audio: Audio, sample_rate: int) -> ndarray:
    """An array may have several channels, as (samples, channels)."""
    if isinstance(audio, ndarray | list | tuple):
        return np.asarray(audio)
    if isinstance(audio, Tensor) and audio.dim() == 2 and len(audio) > 1:
        return audio.detach().cpu().float().numpy()
    return samples_at(audio, sample_rate)
