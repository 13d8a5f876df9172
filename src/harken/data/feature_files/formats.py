"""The files that features are kept in. docs/extraction.md describes them."""

import hashlib
import io
import re
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import kaldiio
import numpy as np
import safetensors.numpy
from numpy import ndarray

from harken.common.files import atomic_file
from harken.errors import HarkenError

# Where one utterance lies: its file below the folder, and perhaps an offset or a key in that.
Place = dict[str, Any]
Matrices = Mapping[str, ndarray]
# Frames, the hop in units of 100 ns, bytes a frame, and the kind.
_HTK_HEADER = struct.Struct(">iihh")
# HTK's own kinds put c0 last, so claiming one would mislead its tools.
_HTK_USER = 9


class FeatureFormat(NamedTuple):
    write: Callable[[Path, Matrices, float], list[Place]]  # a batch, with the hop in seconds
    read: Callable[[Path, Place], ndarray]


def archive_key(name: str) -> str:
    """Kaldi ends a key at a space, and safetensors keeps one name for itself."""
    key = re.sub(r"[\s%]", lambda match: quote(match[0]), name)
    return "%5F_metadata__" if key == "__metadata__" else key


def _write_npy(folder: Path, matrices: Matrices, _hop: float) -> list[Place]:
    for name, matrix in matrices.items():
        with atomic_file(folder / f"{name}.npy") as file:
            # np.save on the file itself would pass over a full disk in its last block.
            header = np.lib.format.header_data_from_array_1_0(matrix)
            np.lib.format.write_array_header_1_0(file, header)
            file.write(matrix.data)
    return [{"file": f"{name}.npy"} for name in matrices]


def _write_htk(folder: Path, matrices: Matrices, hop: float) -> list[Place]:
    for name, matrix in matrices.items():
        frames, dims = matrix.shape
        if 4 * dims >= 1 << 15:
            raise HarkenError(f"An HTK file cannot hold {dims} dimensions. Use format=npy.")
        with atomic_file(folder / f"{name}.htk") as file:
            file.write(_HTK_HEADER.pack(frames, round(hop * 1e7), 4 * dims, _HTK_USER))
            file.write(matrix.astype(">f4").data)
    return [{"file": f"{name}.htk"} for name in matrices]


def _read_htk(path: Path, _place: Place) -> ndarray:
    content = path.read_bytes()
    frames, _, size, _ = _HTK_HEADER.unpack_from(content)
    values = np.frombuffer(content, ">f4", offset=_HTK_HEADER.size)
    return values.reshape(frames, size // 4).astype(np.float32)


def _write_ark(folder: Path, matrices: Matrices, _hop: float) -> list[Place]:
    shard, places = _shard(matrices, "ark"), []
    with atomic_file(folder / shard) as file:
        for name, matrix in matrices.items():
            file.write(f"{archive_key(name)} ".encode())
            places.append({"file": shard, "offset": file.tell()})
            # Kaldi's matrices without rows have no columns either.
            kaldiio.save_mat(file, matrix if len(matrix) else matrix[:, :0])
    return places


def _read_ark(path: Path, place: Place) -> ndarray:
    """Not by kaldiio.load_mat, which would run a file name that ends in a bar, or a pickle."""
    with path.open("rb") as file:
        file.seek(place["offset"])
        content = file.read(len(b"\0BFM ") + 10 + 4 * place["frames"] * place["dims"])
    matrix = kaldiio.matio.read_matrix_or_vector(io.BytesIO(content))
    return matrix.reshape(place["frames"], place["dims"]).copy()


def _write_safetensors(folder: Path, matrices: Matrices, _hop: float) -> list[Place]:
    keys = [archive_key(name) if name == "__metadata__" else name for name in matrices]
    with atomic_file(folder / (shard := _shard(matrices, "safetensors"))) as file:
        file.write(safetensors.numpy.save(dict(zip(keys, matrices.values(), strict=True))))
    return [{"file": shard, "key": key} for key in keys]


def _read_safetensors(path: Path, place: Place) -> ndarray:
    with safetensors.safe_open(path, "numpy") as file:
        return file.get_tensor(place["key"])


def _shard(matrices: Matrices, suffix: str) -> str:
    """Named by its layout, so that writing it again leaves an earlier index right."""
    layout = [(name, matrix.shape) for name, matrix in matrices.items()]
    return f"feats.{hashlib.sha256(repr(layout).encode()).hexdigest()[:16]}.{suffix}"


FEATURE_FORMATS = {
    "npy": FeatureFormat(_write_npy, lambda path, _: np.load(path)),
    "ark": FeatureFormat(_write_ark, _read_ark),
    "htk": FeatureFormat(_write_htk, _read_htk),
    "safetensors": FeatureFormat(_write_safetensors, _read_safetensors),
}
