"""The bit stream of GSM 06.10, as 76 whole numbers for each frame of 160 samples.

They are 8 log-area ratios, and for each of 4 subframes the lag, the gain, the grid position, the
block amplitude and 13 pulses.
"""

import struct
from typing import IO

import numpy as np
from numpy import ndarray

from harken.audio import Audio, samples_at
from harken.coding.codecs import CODEC_RATE, encode_raw, to_pcm
from harken.common.files import PathLike, as_path
from harken.errors import HarkenError

_WIDTHS = np.array([6, 6, 5, 5, 4, 4, 3, 3, *([7, 2, 2, 6] + [3] * 13) * 4])
_STARTS = np.cumsum(_WIDTHS) - _WIDTHS
_BITS = 260
_PLACE = np.arange(_BITS) - np.repeat(_STARTS, _WIDTHS)  # of each bit within its number
_FRAME_BYTES, _SIGNATURE = 33, 0xD
_WAV_BLOCK_BYTES, _WAV_TAG = 65, b"\x31\x00"


def encode_gsm(samples: Audio) -> ndarray:
    """The (frames, 76) parameters that libsndfile's encoder gives float audio at 8 kHz."""
    if not isinstance(samples, ndarray):
        samples = samples_at(samples, CODEC_RATE)
    return unpack_gsm(encode_raw(to_pcm(samples)[0], "GSM610"))


def unpack_gsm(content: bytes) -> ndarray:
    """A .gsm file: each frame has a signature of 4 bits, and the highest bits come first."""
    frames = _blocks(content, _FRAME_BYTES)
    if len(bad := np.flatnonzero(frames[:, 0] >> 4 != _SIGNATURE)):
        raise HarkenError(f"Frame {bad[0]} is not GSM 06.10.")
    return _numbers(np.unpackbits(frames, axis=1)[:, 4:], np.repeat(_WIDTHS, _WIDTHS) - 1 - _PLACE)


def unpack_gsm_wav(content: bytes) -> ndarray:
    """The data of a WAV file: frames come in pairs, and the lowest bits come first."""
    bits = np.unpackbits(_blocks(content, _WAV_BLOCK_BYTES), axis=1, bitorder="little")
    return _numbers(bits.reshape(-1, _BITS), _PLACE)


def read_gsm(path: PathLike) -> ndarray | None:
    """The codec's parameters in a file, without decoding it.

    Args:
        path: A .gsm file, or GSM in WAV.

    Returns:
        (frames, 76) whole numbers, a frame for each 20 ms. None for any other audio.

    >>> import soundfile
    >>> soundfile.write("call.wav", np.zeros(640), 8000, "GSM610")
    >>> read_gsm("call.wav").shape
    (4, 76)
    """
    path = as_path(path)
    try:
        with path.open("rb") as file:
            if (head := file.read(12)).startswith(b"RIFF"):
                return _read_wav(file)
            return unpack_gsm(head + file.read()) if path.suffix.lower() == ".gsm" else None
    except OSError as error:
        raise HarkenError(f"Cannot read {path}: {error.strerror}.") from error
    except HarkenError as error:
        raise HarkenError(f"{path} is damaged: {error}") from error


def _read_wav(file: IO[bytes]) -> ndarray | None:
    is_gsm = False
    while len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data":
            return unpack_gsm_wav(file.read()[: size or None]) if is_gsm else None
        end = file.tell() + size + size % 2
        is_gsm = file.read(2) == _WAV_TAG if name == b"fmt " else is_gsm
        file.seek(end)
    return None


def _blocks(content: bytes, size: int) -> ndarray:
    return np.frombuffer(content, np.uint8, len(content) // size * size).reshape(-1, size)


def _numbers(bits: ndarray, shifts: ndarray) -> ndarray:
    return np.add.reduceat(bits << shifts.astype(np.uint8), _STARTS, axis=1, dtype=np.int64)
