"""The one interface between features and search."""

from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from harken.common import limits
from harken.errors import HarkenError, unknown

# By the kind under which they are saved. A subclass with a `kind` of its own enters itself.
SCORERS: dict[str, type["Scorer"]] = {}


class Scorer(nn.Module):
    """Maps (batch, frames, dims) features and their lengths to (batch, frames, states) scores.

    A score is a log-likelihood, up to a constant in each frame.

    Args:
        states: The columns of the scores.

    >>> class Linear(Scorer):
    ...     def forward(self, features, lengths):
    ...         return features @ torch.ones(39, len(self.log_prior))
    >>> Linear(states=6)(torch.randn(1, 98, 39), torch.tensor([98])).shape
    torch.Size([1, 98, 6])
    """

    kind: ClassVar[str]
    stride = 1  # frames of features for each frame of scores
    log_prior: Tensor

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            SCORERS.setdefault(cls.kind, cls)

    def __init__(self, states: int) -> None:
        super().__init__()
        self.register_buffer("log_prior", torch.zeros(states).log_softmax(0))

    def frames(self, lengths: Tensor) -> Tensor:
        """The lengths of the scores."""
        return (lengths + self.stride - 1).div(self.stride, rounding_mode="floor")

    def describe(self) -> dict[str, Any]:
        """The arguments that build a scorer of this shape again."""
        raise NotImplementedError

    def set_prior(self, occupancy: Tensor) -> None:
        self.log_prior.copy_((occupancy + 1).log().log_softmax(0))


def make_scorer(kind: str, **shape: Any) -> Scorer:
    if kind not in SCORERS:
        raise unknown("kind of acoustic model", kind, SCORERS)
    return SCORERS[kind](**shape)


def require_size(parameters: int, options: str) -> None:
    if parameters > limits.MODEL_PARAMETERS:
        raise HarkenError(
            f"A model of {parameters:,} parameters is over the limit of "
            f"{limits.MODEL_PARAMETERS:,}. Lower {options}."
        )
