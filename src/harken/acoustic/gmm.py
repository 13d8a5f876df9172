"""Gaussian mixtures with diagonal covariances."""

from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic.scorer import Scorer


class Gmm(Scorer):
    """A mixture for each HMM state. Mixtures differ in size: `active` marks the slots in use."""

    kind = "gmm"
    active: Tensor

    def __init__(self, states: int, components: int, dims: int) -> None:
        super().__init__(states)
        self.logits = nn.Parameter(torch.zeros(states, components))
        self.means = nn.Parameter(torch.zeros(states, components, dims))
        self.log_variances = nn.Parameter(torch.zeros(states, components, dims))
        self.register_buffer("active", torch.ones(states, components, dtype=torch.bool))

    @classmethod
    def of(cls, weights: Tensor, means: Tensor, variances: Tensor) -> "Gmm":
        """From (states, components) weights, where zero marks a free slot, and their Gaussians."""
        gmm = cls(*means.shape).to(means.device)
        with torch.no_grad():
            gmm.active.copy_(weights > 0)
            gmm.logits.copy_(torch.where(gmm.active, weights, 1).log())
            gmm.means.copy_(means)
            gmm.log_variances.copy_(variances.log())
        return gmm

    def forward(self, features: Tensor, lengths: Tensor | None = None) -> Tensor:
        # Far from the origin the expanded square would cancel, so move the origin to the data.
        centre = self.means.detach()[:, 0].mean(0)
        features = F.at_least_float32(features)
        return F.mixture_log_likelihood(
            features - centre.to(features.dtype), self.coefficients(features.dtype, centre)
        )

    def coefficients(self, dtype: torch.dtype, centre: Tensor | float = 0.0) -> Tensor:
        return F.gaussian_coefficients(
            self.log_weights.to(dtype), self.means.to(dtype) - centre, self.log_variances.to(dtype)
        ).to(dtype)

    @property
    def log_weights(self) -> Tensor:
        return torch.where(self.active, self.logits, F.ABSENT).log_softmax(1)

    def unpack(self) -> tuple[Tensor, Tensor, Tensor]:
        """Weights, means and variances in float64: the arguments of `of`."""
        parts = (self.log_weights, self.means, self.log_variances)
        log_weights, means, log_variances = (part.detach().double() for part in parts)
        return log_weights.exp(), means, log_variances.exp()

    def describe(self) -> dict[str, Any]:
        return dict(zip(("states", "components", "dims"), self.means.shape, strict=True))

    def extra_repr(self) -> str:
        return ", ".join(f"{name}={size}" for name, size in self.describe().items())
