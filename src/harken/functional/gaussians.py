"""Diagonal Gaussian mixtures, scored by matrix products."""

import math

import torch
from torch import Tensor

from harken.errors import HarkenError
from harken.functional.dispatch import block_rows, full_precision, in_blocks, use_kernel
from harken.kernels import mixtures as fused

# The log-weight of a free slot in a mixture. It is finite, so that products and gradients are.
ABSENT = 10 * fused.ABSENT
_LEAST_OCCUPANCY = 1e-6


def quadratic_terms(features: Tensor) -> Tensor:
    """[1, x, x^2] along the last axis. A diagonal Gaussian's log-density is linear in these."""
    return torch.cat([torch.ones_like(features[..., :1]), features, features.square()], -1)


def gaussian_coefficients(log_weights: Tensor, means: Tensor, log_variances: Tensor) -> Tensor:
    """(..., 1 + 2 * dims) rows that turn `quadratic_terms` into weighted log-densities."""
    precisions = torch.exp(-log_variances)
    offset = (math.log(2 * math.pi) + log_variances + means.square() * precisions).sum(-1)
    constant = (log_weights - offset / 2)[..., None]
    return torch.cat([constant, means * precisions, -precisions / 2], -1)


def mixture_log_likelihood(features: Tensor, coefficients: Tensor) -> Tensor:
    """(..., dims) features and (mixtures, components, terms) coefficients to (..., mixtures)."""
    rows = _rows(features, coefficients)

    def score(block: Tensor) -> tuple[Tensor]:
        with full_precision(block):
            return (_component_scores(quadratic_terms(block), coefficients).logsumexp(-1),)

    # The kernel differentiates to the features only.
    if use_kernel(rows) and not (torch.is_grad_enabled() and coefficients.requires_grad):
        totals = fused.mixture_log_likelihood(rows, coefficients)
    else:
        (totals,) = in_blocks(score, block_rows(rows, coefficients[..., 0].numel()), rows)
    return totals.reshape(*features.shape[:-1], coefficients.shape[0])


@torch.no_grad()
def mixture_moments(features: Tensor, occupancy: Tensor, coefficients: Tensor) -> Tensor:
    """Float64 sums of `quadratic_terms` for each Gaussian, shaped like the coefficients.

    Each frame's (..., mixtures) occupancy is shared among a mixture's Gaussians by responsibility.
    In its place (...) integers may name each frame's one mixture, or with -1 none.
    """
    rows, coefficients = _rows(features, coefficients), coefficients.double()
    soft, mixtures = occupancy.is_floating_point(), coefficients.shape[0]
    occupancy = occupancy.reshape(rows.shape[0], mixtures if soft else 1)
    if use_kernel(rows):
        both = (occupancy, occupancy[:0, 0].long()) if soft else (rows[:0], occupancy[:, 0])
        return fused.mixture_moments(coefficients, rows, *both, _LEAST_OCCUPANCY)
    moments, size = torch.zeros_like(coefficients), block_rows(rows, coefficients[..., 0].numel())
    for block, shares in zip(rows.split(size), occupancy.split(size), strict=True):
        if not soft:
            shares = shares == torch.arange(mixtures, device=rows.device)
        terms, shares = quadratic_terms(block.double()), shares * (shares > _LEAST_OCCUPANCY)
        responsibility = _component_scores(terms, coefficients).softmax(-1) * shares[..., None]
        moments += torch.einsum("tmc,tk->mck", responsibility, terms)
    return moments


def _component_scores(terms: Tensor, coefficients: Tensor) -> Tensor:
    return (terms @ coefficients.flatten(0, 1).T).unflatten(1, coefficients.shape[:2])


def _rows(features: Tensor, coefficients: Tensor) -> Tensor:
    dims = coefficients.shape[-1] // 2
    if features.shape[-1] != dims:
        raise HarkenError(f"The model takes {dims} feature dimensions, not {features.shape[-1]}.")
    return features.reshape(-1, dims)
