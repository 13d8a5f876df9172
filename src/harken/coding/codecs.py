"""Telephone codecs, as round trips that keep the audio's length and timing."""

import hashlib
import io
import shutil
import subprocess
from collections.abc import Callable
from functools import partial

import numpy as np
import soundfile
from numpy import ndarray

from harken.audio import Audio, samples_at
from harken.common.memory import Memory
from harken.errors import HarkenError, unknown

CODEC_RATE = 8000
_AMR_KILOBITS = ("475", "515", "590", "670", "740", "795", "102", "122")
# AMR's encoder looks ahead by so many samples, and its output is as much late.
_AMR_DELAY = 40
_RAW_PCM = ("-t", "raw", "-r", "8000", "-e", "signed", "-b", "16", "-c", "1", "-L")
# Experiments use the same audio many times, and encoding is slow.
_RESULTS = Memory(megabytes=256)


def to_pcm(samples: ndarray) -> tuple[ndarray, float]:
    """16-bit samples, and the factor that restores them. Audio over full scale is not clipped."""
    step = max(1.0, float(np.abs(samples).max(initial=0))) / 32768
    return np.clip(np.rint(samples / step), -32768, 32767).astype(np.int16), step


def encode_raw(pcm: ndarray, subtype: str) -> bytes:
    def encode(pcm: ndarray) -> ndarray:
        soundfile.write(content := io.BytesIO(), pcm, CODEC_RATE, subtype, format="RAW")
        return np.frombuffer(content.getvalue(), np.uint8)

    return _recall(subtype, pcm, encode).tobytes()


def _recall(name: str, pcm: ndarray, compute: Callable[[ndarray], ndarray]) -> ndarray:
    digest = hashlib.sha1(pcm.tobytes(), usedforsecurity=False).digest()
    return _RESULTS.recall((name, digest), lambda: compute(pcm))


def _through_libsndfile(subtype: str, pcm: ndarray) -> ndarray:
    content = io.BytesIO(encode_raw(pcm, subtype))
    with soundfile.SoundFile(content, "r", CODEC_RATE, 1, subtype, format="RAW") as file:
        return file.read(len(pcm), "int16")


def _through_amr(mode: int, pcm: ndarray) -> ndarray:
    padded = np.pad(pcm, (0, _AMR_DELAY)).astype("<i2")
    coded = _sox(padded.tobytes(), *_RAW_PCM, "-", "-t", "amr-nb", "-C", str(mode), "-")
    decoded = np.frombuffer(_sox(coded, "-t", "amr-nb", "-", *_RAW_PCM, "-"), "<i2")
    return decoded[_AMR_DELAY : _AMR_DELAY + len(pcm)]


def _sox(content: bytes, *arguments: str) -> bytes:
    done = shutil.which("sox") and subprocess.run(
        ["sox", "-D", *arguments], input=content, capture_output=True
    )
    if not done or done.returncode:
        raise HarkenError(
            "AMR needs the program SoX with its AMR-NB format. On Debian or Ubuntu: "
            "apt install sox libsox-fmt-all."
        )
    return done.stdout


# Saved models know a codec by its position here, so new ones go at the end.
CODECS: dict[str, Callable[[ndarray], ndarray]] = {
    "none": lambda pcm: pcm,
    "gsm": partial(_through_libsndfile, "GSM610"),
    "ulaw": partial(_through_libsndfile, "ULAW"),
    "alaw": partial(_through_libsndfile, "ALAW"),
    **{f"amr{rate}": partial(_through_amr, mode) for mode, rate in enumerate(_AMR_KILOBITS)},
}
ALIASES = {"g711": "ulaw", "amr": "amr122"}


def transcode(samples: Audio, codec: str) -> ndarray:
    """Audio after a round trip through a codec.

    Args:
        samples: (samples,) float audio at 8 kHz, or a file.
        codec: One of `CODECS`, such as "gsm" or "ulaw".

    Returns:
        (samples,) float32 audio at 8 kHz, in time with what came in.

    >>> transcode(0.1 * np.sin(np.arange(800.0)), "gsm").shape
    (800,)
    """
    codec = codec_name(codec)
    if not isinstance(samples, ndarray):
        samples = samples_at(samples, CODEC_RATE)
    if codec == "none" or not len(samples):
        return samples
    pcm, step = to_pcm(samples)
    return (_recall(codec, pcm, CODECS[codec]) * np.float32(step)).astype(np.float32)


def codec_name(name: str) -> str:
    """The key in `CODECS`."""
    if name not in (known := [*CODECS, *ALIASES]):
        raise unknown("codec", name, known)
    return ALIASES.get(name, name)
