"""The one interface between features and search."""

from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from harken.common import limits
from harken.common.registry import Registry
from harken.errors import HarkenError


def _as_scorer(thing: Any, name: str) -> type["Scorer"]:
    if not (isinstance(thing, type) and issubclass(thing, Scorer)):
        raise HarkenError(f"{thing!r} must be a subclass of harken.plugins.AcousticNetwork.")
    thing.become_plugin(name)
    return thing


# By the kind under which they are saved. A subclass with a `kind` of its own enters itself.
SCORERS = Registry[type["Scorer"]](
    "kind of acoustic model",
    "harken.acoustic_models",
    _as_scorer,
    {},
    ("gmm_mono", "gmm_tri", "gmm_sat", "hybrid", "ctc"),
)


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

    @classmethod
    def from_description(cls, **shape: Any) -> "Scorer":
        return cls(**shape)

    @classmethod
    def become_plugin(cls, name: str) -> None:
        cls.kind = name

    def set_prior(self, occupancy: Tensor) -> None:
        self.log_prior.copy_((occupancy + 1).log().log_softmax(0))


def make_scorer(kind: str, **shape: Any) -> Scorer:
    return SCORERS.find(kind).from_description(**shape)


def require_size(parameters: int, options: str) -> None:
    if parameters > limits.MODEL_PARAMETERS:
        raise HarkenError(
            f"A model of {parameters:,} parameters is over the limit of "
            f"{limits.MODEL_PARAMETERS:,}. Lower {options}."
        )
