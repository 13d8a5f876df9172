"""Watching the memory that Triton's interpreter touches, for what would be a race on a device.

Any element of a tile may belong to any thread. So within a program a barrier must stand between
a store and any other use of that address, and programs may share no address that one stores to.
Atomic sums may meet each other. Every address must also lie inside one of the arguments.
"""

from collections import defaultdict

import numpy as np
import torch
from triton.runtime import interpreter

_CONFLICTS = {"load": ("store", "add"), "store": ("load", "store", "add"), "add": ("load", "store")}


class Watcher:
    def __init__(self, monkeypatch):
        self.problems, self.accesses = set(), 0
        builder, executor = interpreter.InterpreterBuilder, interpreter.GridExecutor
        for owner, name, before in (
            (executor, "__call__", self._launch),
            (builder, "set_grid_idx", lambda *_: self._next_program()),
            (builder, "create_barrier", lambda *_: self.since_barrier.clear()),
            (builder, "create_masked_load", lambda _, at, mask, *__: self._use("load", at, mask)),
            (builder, "create_masked_store", lambda _, at, *rest: self._use("store", at, rest[1])),
            (builder, "create_atomic_rmw", lambda _, *rest: self._use("add", rest[1], rest[3])),
        ):
            monkeypatch.setattr(owner, name, _after(before, getattr(owner, name)))

    def _launch(self, executor, *arguments):
        storages = [own.untyped_storage() for own in arguments if torch.is_tensor(own)]
        self.name = f"{executor.fn.__module__}.{executor.fn.__name__}"
        self.starts = np.array([own.data_ptr() for own in storages], np.uint64)
        self.ends = self.starts + np.array([own.nbytes() for own in storages], np.uint64)
        self.by_others, self.by_this, self.since_barrier = (defaultdict(set) for _ in range(3))

    def _next_program(self):
        for kind, addresses in self.by_this.items():
            self.by_others[kind] |= addresses
        self.by_this.clear()
        self.since_barrier.clear()

    def _use(self, kind, pointers, mask):
        used = pointers.data[np.broadcast_to(mask.data, pointers.data.shape).astype(bool)]
        addresses, self.accesses = set(used.tolist()), self.accesses + used.size
        if not ((self.starts <= used[:, None]) & (used[:, None] < self.ends)).any(1).all():
            raise IndexError(f"{self.name}: {kind} out of bounds")
        if kind == "store" and len(addresses) < used.size:
            self.problems.add(f"{self.name}: one store hits an address twice")
        for other in _CONFLICTS[kind]:
            if not addresses.isdisjoint(self.since_barrier[other]):
                self.problems.add(f"{self.name}: {kind} after {other} with no barrier")
            if not addresses.isdisjoint(self.by_others[other]):
                self.problems.add(f"{self.name}: {kind} meets another program's {other}")
        self.since_barrier[kind] |= addresses
        self.by_this[kind] |= addresses


def _after(before, method):
    def both(*arguments, **keywords):
        before(*arguments)
        return method(*arguments, **keywords)

    return both
