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
from harken.common.files import PathLike, atomic_file
from harken.errors import HarkenError, warn

_LARGEST_WAV = (1 << 32) - 1024


def write_audio(path: PathLike, samples: Audio, sample_rate: int) -> None:
    """Write a 16-bit WAV, or a floating-point one if 16 bits would clip.

    Args:
        path: The file to write.
        samples: (samples,) audio, or a file to read it from.
        sample_rate: In hertz.

    >>> write_audio("tone.wav", 0.1 * np.sin(np.arange(8000.0)), 8000)
    >>> soundfile.info("tone.wav").duration
    1.0
    """
    samples = _as_array(samples, sample_rate)
    _warn_of_peak(path, float(np.abs(samples).max(initial=0)))
    with atomic_file(path) as file:
        file.write(wav_bytes(samples, sample_rate))


def write_blocks(path: Path, blocks: Iterable[ndarray], sample_rate: int) -> None:
    """As `write_audio`, for (samples,) blocks. They wait on disk until their peak is known."""
    with atomic_file(path) as file, tempfile.TemporaryFile(dir=path.parent) as waiting:
        peak = 0.0
        for block in blocks:
            peak = max(peak, float(np.abs(block).max(initial=0)))
            waiting.write(block.astype(np.float32).tobytes())
        _warn_of_peak(path, peak)
        subtype, size = ("FLOAT", waiting.tell()) if peak > 1 else ("PCM_16", waiting.tell() // 2)
        kind = "WAV" if size < _LARGEST_WAV else "RF64"
        waiting.seek(0)
        try:
            # By descriptor, because errors in a Python file's methods would not get through.
            sound = soundfile.SoundFile(
                file.fileno(), "w", sample_rate, 1, subtype, format=kind, closefd=False
            )
            with sound:
                while content := waiting.read(1 << 22):
                    sound.write(np.frombuffer(content, np.float32))
        except (soundfile.SoundFileError, AssertionError) as error:
            raise HarkenError(f"Cannot write {path}. Is the disk full? {error}") from error


def _warn_of_peak(path: PathLike, peak: float) -> None:
    if peak > 1:
        warn(f"{path} peaks at {peak:.2f}, so it is written in floating point and not clipped.")


def wav_bytes(samples: Audio, sample_rate: int) -> bytes:
    samples = _as_array(samples, sample_rate)
    subtype = "FLOAT" if np.abs(samples).max(initial=0) > 1 else "PCM_16"
    soundfile.write(content := io.BytesIO(), samples, sample_rate, subtype, format="WAV")
    return content.getvalue()


def _as_array(audio: Audio, sample_rate: int) -> ndarray:
    """An array may have several channels, as (samples, channels)."""
    if isinstance(audio, ndarray | list | tuple):
        return np.asarray(audio)
    if isinstance(audio, Tensor) and audio.dim() == 2 and len(audio) > 1:
        return audio.detach().cpu().float().numpy()
    return samples_at(audio, sample_rate)
