"""The processes that share a job. A team of one needs no process group."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import torch
from torch import Tensor, distributed

T = TypeVar("T")


@dataclass(frozen=True)
class Team:
    """Every member must make the same calls to `sum`, `gather` and `wait`, in the same order."""

    rank: int = 0
    size: int = 1

    @classmethod
    def of_process_group(cls) -> "Team":
        return cls(distributed.get_rank(), distributed.get_world_size())

    @property
    def leads(self) -> bool:
        """Whether this is the one member that prints, and writes the common results."""
        return self.rank == 0

    def share(self, items: Sequence[T]) -> Sequence[T]:
        """This member's items. It may get none."""
        return items[self.rank :: self.size]

    def sum(self, tensor: Tensor) -> Tensor:
        if self.size == 1:
            return tensor
        total = tensor.to(_device(), copy=True).contiguous()
        distributed.all_reduce(total)
        return total.to(tensor.device)

    def gather(self, items: Iterable[T]) -> list[T]:
        """Every member's items, in the order of their ranks. Keep tensors in them on the CPU."""
        if self.size == 1:
            return list(items)
        everyone: list[Any] = [None] * self.size
        distributed.all_gather_object(everyone, list(items))
        return [item for own in everyone for item in own]

    def leaders(self, value: T) -> T:
        """The leader's value."""
        return self.gather([value] if self.leads else [])[0]

    def wait(self) -> None:
        self.gather([])


ALONE = Team()


def _device() -> torch.device:
    if distributed.get_backend() == "nccl":
        return torch.device("cuda", torch.cuda.current_device())
    return torch.device("cpu")
