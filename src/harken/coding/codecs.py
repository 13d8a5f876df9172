"""Telephone codecs, as round trips that keep the audio's length and timing."""

import hashlib
import io
import shutil
import subprocess
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import partial

import numpy as np
import soundfile
from numpy import ndarray

from harken.errors import HarkenError, unknown

CODEC_RATE = 8000
_AMR_KILOBITS = ("475", "515", "590", "670", "740", "795", "102", "122")
# AMR's encoder looks ahead by so many samples, and its output is as much late.
_AMR_DELAY = 40
_RAW_PCM = ("-t", "raw", "-r", "8000", "-e", "signed", "-b", "16", "-c", "1", "-L")
_CACHE_BYTES = 256 << 20


def to_pcm(samples: ndarray) -> tuple[ndarray, float]:
    """16-bit samples, and the factor that restores them. Audio over full scale is not clipped."""
    step = max(1.0, float(np.abs(samples).max(initial=0))) / 32768
    return np.clip(np.rint(samples / step), -32768, 32767).astype(np.int16), step


def encode_raw(pcm: ndarray, subtype: str) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, pcm, CODEC_RATE, subtype, format="RAW")
    return content.getvalue()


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


class _RoundTrips:
    """The latest results, because experiments hear the same audio many times and AMR is slow."""

    def __init__(self) -> None:
        self.known = OrderedDict[tuple[str, bytes], ndarray]()
        self.size, self.lock = 0, threading.Lock()

    def __call__(self, codec: str, pcm: ndarray) -> ndarray:
        key = codec, hashlib.sha1(pcm.tobytes(), usedforsecurity=False).digest()
        if (decoded := self.known.get(key)) is None:
            decoded = CODECS[codec](pcm)
            with self.lock:
                self.size += decoded.nbytes * (key not in self.known)
                self.known[key] = decoded
                while self.size > _CACHE_BYTES:
                    self.size -= self.known.popitem(last=False)[1].nbytes
        return decoded


_round_trip = _RoundTrips()


def transcode(samples: ndarray, codec: str) -> ndarray:
    """Float audio at 8 kHz, coded and decoded."""
    if codec == "none" or not len(samples):
        return samples
    pcm, step = to_pcm(samples)
    return (_round_trip(codec, pcm) * np.float32(step)).astype(np.float32)


def codec_name(name: str) -> str:
    """The key in `CODECS`."""
    if name not in (known := [*CODECS, *ALIASES]):
        raise unknown("codec", name, known)
    return ALIASES.get(name, name)
