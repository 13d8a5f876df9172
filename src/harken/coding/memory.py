"""The codecs' latest results. Experiments hear the same audio many times, and encoding is slow."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable

from numpy import ndarray

_MOST_BYTES = 256 << 20
_known = OrderedDict[tuple[str, bytes], ndarray]()
_lock, _size = threading.Lock(), 0


def recall(name: str, pcm: ndarray, compute: Callable[[ndarray], ndarray]) -> ndarray:
    """`compute(pcm)`, which the caller must not change. `name` tells computations apart."""
    global _size
    key = name, hashlib.sha1(pcm.tobytes(), usedforsecurity=False).digest()
    if (result := _known.get(key)) is None:
        result = compute(pcm)
        with _lock:
            _size += result.nbytes * (key not in _known)
            _known[key] = result
            while _size > _MOST_BYTES:
                _size -= _known.popitem(last=False)[1].nbytes
    return result
