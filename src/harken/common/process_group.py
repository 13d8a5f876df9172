"""The processes that share a job."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import torch
from torch import Tensor, distributed

from harken.common.renaming import Renamed

T = TypeVar("T")


@dataclass(frozen=True)
class ProcessGroup:
    """torch's default process group, or a single process, which needs none.

    Every process must call `sum`, `gather`, `broadcast` and `barrier` in the same order.
    """

    rank: int = 0
    size: int = 1

    @classmethod
    def default(cls) -> "ProcessGroup":
        return cls(distributed.get_rank(), distributed.get_world_size())

    @property
    def is_main(self) -> bool:
        """Whether this is the one process that prints, and writes the common results."""
        return self.rank == 0

    def share(self, items: Sequence[T]) -> Sequence[T]:
        """This process's items. It may get none."""
        return items[self.rank :: self.size]

    def sum(self, tensor: Tensor) -> Tensor:
        if self.size == 1:
            return tensor
        total = tensor.to(_device(), copy=True).contiguous()
        distributed.all_reduce(total)
        return total.to(tensor.device)

    def gather(self, items: Iterable[T]) -> list[T]:
        """Every process's items, in the order of their ranks. Keep tensors in them on the CPU."""
        if self.size == 1:
            return list(items)
        everyone: list[Any] = [None] * self.size
        distributed.all_gather_object(everyone, list(items))
        return [item for own in everyone for item in own]

    def broadcast(self, value: T) -> T:
        """The main process's value."""
        return self.gather([value] if self.is_main else [])[0]

    def barrier(self) -> None:
        self.gather([])

    of_process_group, leads = Renamed("default"), Renamed("is_main")
    leaders, wait = Renamed("broadcast"), Renamed("barrier")


SINGLE_PROCESS = ProcessGroup()


def _device() -> torch.device:
    if distributed.get_backend() == "nccl":
        return torch.device("cuda", torch.cuda.current_device())
    return torch.device("cpu")
