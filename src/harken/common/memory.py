"""Keeping the latest arrays that were slow to make, in bounded memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from numpy import ndarray


class Memory:
    """The oldest arrays go once there are more than `megabytes` of them."""

    def __init__(self, megabytes: int) -> None:
        self._known = OrderedDict[Hashable, ndarray]()
        self._lock, self._size, self._most = threading.Lock(), 0, megabytes << 20

    def recall(self, key: Hashable, compute: Callable[[], ndarray]) -> ndarray:
        """What `compute` gives, or gave for this key. The caller must not change it."""
        if (result := self._known.get(key)) is None:
            result = compute()
            with self._lock:
                self._size += _size(result) * (key not in self._known)
                self._known[key] = result
                while self._size > self._most:
                    self._size -= _size(self._known.popitem(last=False)[1])
        return result


def _size(array: ndarray) -> int:
    """With its key and its header, so that empty arrays cannot pile up."""
    return array.nbytes + 512
