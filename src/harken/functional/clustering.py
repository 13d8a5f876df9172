"""Fitting one diagonal Gaussian mixture to a cloud of frames."""

import torch
from torch import Tensor

from harken.functional.gaussians import gaussian_coefficients, quadratic_terms

_BLOCK = 2048
# Every Gaussian also owns this many imaginary frames, with a share of the overall variance.
_PRIOR_FRAMES, _PRIOR_VARIANCE = 2.0, 0.3


@torch.no_grad()
def fit_mixture(frames: Tensor, gaussians: int, passes: int = 10) -> tuple[Tensor, Tensor, Tensor]:
    """Log-weights, means and variances for (frames, dims), by EM from evenly spaced frames."""
    count, dims = frames.shape
    spread = frames.var(0, correction=0).clamp_min(1e-3)
    means = frames[torch.arange(gaussians, device=frames.device) * count // gaussians]
    variances, log_weights = (spread / 2).expand_as(means), means.new_zeros(gaussians)
    blocks = quadratic_terms(frames).split(_BLOCK)
    for _ in range(passes):
        coefficients = gaussian_coefficients(log_weights, means, variances.log())
        moments = torch.zeros_like(coefficients, dtype=torch.float64)
        for terms in blocks:
            moments += (terms @ coefficients.T).log_softmax(1).clamp_min(-30).exp().T @ terms
        counts, sums, squares = moments.split([1, dims, dims], 1)
        scatter = (
            squares - sums.square() / counts
        ).relu() + _PRIOR_FRAMES * _PRIOR_VARIANCE * spread
        updated = (counts[:, 0] / count).log(), sums / counts, scatter / (counts + _PRIOR_FRAMES)
        log_weights, means, variances = (part.to(frames.dtype) for part in updated)
    return log_weights, means, variances
