"""Neural networks as scorers."""

from typing import Any, ClassVar

import torch
from torch import Tensor

from harken import functional as F
from harken.acoustic.network_options import CtcOptions, HybridOptions, NetworkOptions
from harken.acoustic.scorer import Scorer
from harken.common.registry import require_subclass
from harken.errors import HarkenError


class NetworkScorer(Scorer):
    """It standardises its features, and divides its posteriors by the states' prior."""

    dilation = 1  # hybrid training takes one frame in so many at each step
    mean: Tensor
    deviation: Tensor

    def __init__(self, states: int, dims: int) -> None:
        super().__init__(states)
        self.register_buffer("mean", torch.zeros(dims))
        self.register_buffer("deviation", torch.ones(dims))

    def forward(self, features: Tensor, lengths: Tensor) -> Tensor:
        return self.logits(self.standardize(features), lengths).log_softmax(-1) - self.log_prior

    def standardize(self, features: Tensor) -> Tensor:
        return (features.to(self.mean.dtype) - self.mean) / self.deviation

    def logits(self, standardized: Tensor, lengths: Tensor, phase: int | None = None) -> Tensor:
        """With a `phase`, only the frames `[phase::dilation]` of the result."""
        raise NotImplementedError


class AcousticNetwork(NetworkScorer):
    """Your own network as an acoustic model. A subclass builds its layers and defines `classify`.

    It is trained by CTC if its `options_type` derives from `CtcOptions`, and on a GMM's alignments
    if from `HybridOptions`.

    Args:
        states: The columns of the scores.
        dims: Of the features.
        options: Of the class that `options_type` names.

    >>> class Linear(AcousticNetwork):
    ...     def __init__(self, states, dims, options):
    ...         super().__init__(states, dims, options)
    ...         self.layer = torch.nn.Linear(dims, states)
    ...     def classify(self, features, lengths):
    ...         return self.layer(features)
    >>> Linear(6, 39, CtcOptions(stride=2))(torch.randn(1, 98, 39), torch.tensor([98])).shape
    torch.Size([1, 49, 6])
    """

    options_type: ClassVar[type[NetworkOptions]] = CtcOptions

    def __init__(self, states: int, dims: int, options: Any) -> None:
        super().__init__(states, dims)
        self.options = options
        self.stride = options.stride if isinstance(options, CtcOptions) else 1
        self.dilation = options.dilation if isinstance(options, HybridOptions) else 1

    def classify(self, features: Tensor, lengths: Tensor) -> Tensor:
        """Standardised (batch, frames, dims) features to (batch, frames, states) logits.

        Padding is zero. Give a row for each frame, or for every `stride`th frame.
        """
        raise NotImplementedError

    def logits(self, standardized: Tensor, lengths: Tensor, phase: int | None = None) -> Tensor:
        batch, frames, _ = standardized.shape
        logits = self.classify(F.zero_padding(standardized, lengths), lengths)
        if logits.dim() == 3 and logits.shape[1] == frames:
            logits = logits[:, :: self.stride]
        if logits.shape != (wanted := (batch, -(-frames // self.stride), len(self.log_prior))):
            raise HarkenError(
                f"{type(self).__name__}.classify must give logits shaped {wanted}, or a row for "
                f"each of the {frames} frames, not {tuple(logits.shape)}."
            )
        return logits if phase is None else logits[:, phase :: self.dilation]

    def describe(self) -> dict[str, Any]:
        shape = {"states": len(self.log_prior), "dims": len(self.mean)}
        return {**shape, "options": self.options.as_dict()}

    @classmethod
    def from_description(cls, **shape: Any) -> "AcousticNetwork":
        return cls(shape["states"], shape["dims"], cls.options_type.parse(shape["options"]))

    @classmethod
    def become_plugin(cls, name: str) -> None:
        if not issubclass(
            require_subclass(cls, AcousticNetwork).options_type, CtcOptions | HybridOptions
        ):
            raise HarkenError(
                f"{cls.__name__}.options_type must be a subclass of CtcOptions or HybridOptions."
            )
        super().become_plugin(name)
