"""Filterbank magnitudes of a spectrum or an envelope. The kernels never store the spectrum.

`filters` are (bins, bands). They sum magnitudes, or else powers whose root is then taken.
"""

import torch
from torch import Tensor

from harken.functional.dispatch import use_kernel
from harken.functional.guards import safe_sqrt
from harken.functional.linear_prediction import RIDGE
from harken.functional.spectra import (
    ALL_POLE_RANGE_DB,
    MVDR_RANGE_DB,
    all_pole_spectrum,
    mvdr_shape,
    power_spectrum,
)
from harken.functional.weighted_prediction import WEIGHT_FLOOR
from harken.kernels.analysis import envelope_analysis, fourier_analysis
from harken.kernels.envelope_bands import envelope_bands as fused_envelope_bands
from harken.kernels.fourier_bands import fourier_bands as fused_fourier_bands


def filter_spectrum(power: Tensor, filters: Tensor, magnitudes: bool) -> Tensor:
    return safe_sqrt(power) @ filters if magnitudes else safe_sqrt(power @ filters)


def fourier_bands(frames: Tensor, n_fft: int, filters: Tensor, magnitudes: bool) -> Tensor:
    """(..., samples) windowed frames to (..., bands)."""
    if not (_has_fft(n_fft, frames.shape[-1]) and _fusable(n_fft, filters) and use_kernel(frames)):
        return filter_spectrum(power_spectrum(frames, n_fft), filters, magnitudes)
    sums = fused_fourier_bands(frames.reshape(-1, frames.shape[-1]), filters.T, magnitudes)
    return (sums if magnitudes else safe_sqrt(sums)).reshape(*frames.shape[:-1], filters.shape[1])


def envelope_bands(
    a: Tensor, n_fft: int, filters: Tensor, magnitudes: bool, mvdr: bool = False
) -> tuple[Tensor, Tensor]:
    """The (..., bands) of predictors' envelopes at unit gain, and their (..., 1) mean power."""
    if not (_fusable(n_fft, filters) and use_kernel(a, "envelope bands")):
        shape = mvdr_shape(a, n_fft) if mvdr else all_pole_spectrum(a, n_fft)
        return filter_spectrum(shape, filters, magnitudes), shape.mean(-1, keepdim=True)
    sums, mean = fused_envelope_bands(
        a.reshape(-1, a.shape[-1]), filters.T.to(a.dtype), mvdr, _floor(mvdr), magnitudes
    )
    bands = sums if magnitudes else safe_sqrt(sums)
    return bands.reshape(*a.shape[:-1], filters.shape[1]), mean.reshape(*a.shape[:-1], 1)


def fused_analysis(
    wave: Tensor,
    lengths: Tensor,
    framing: tuple[Tensor, int, float, bool],
    spectrum: tuple[str, int, int],
    n_fft: int,
    filters: Tensor,
    magnitudes: bool,
) -> Tensor | None:
    """The (batch, frames, bands) of audio in one launch, or None where no kernel does that.

    `framing` is the rest of the arguments of `windowed_frames`. `spectrum` is fourier, lp, mvdr,
    wlp or swlp, with its order and its window of short-time energy.
    """
    (method, order, ste_window), size = spectrum, framing[0].shape[0]
    has_frames = wave.shape[0] and wave.shape[1] >= size
    if not (has_frames and _fusable(n_fft, filters) and use_kernel(wave)):
        return None
    given = wave, lengths, *framing, filters.T, magnitudes
    if method != "fourier":
        model = method, order, min(ste_window, size + order), _floor(method == "mvdr")
        backward = torch.is_grad_enabled() and wave.requires_grad
        bands = envelope_analysis(*given, *model, WEIGHT_FLOOR, RIDGE, backward)[0]
    elif _has_fft(n_fft, size):
        bands = fourier_analysis(*given)
    else:
        return None
    return bands.view(wave.shape[0], -1, filters.shape[1])


def _has_fft(n_fft: int, samples: int) -> bool:
    return n_fft >= max(4, samples) and n_fft & (n_fft - 1) == 0


def _floor(mvdr: bool) -> float:
    return 10 ** (-(MVDR_RANGE_DB if mvdr else ALL_POLE_RANGE_DB) / 10)


def _fusable(n_fft: int, filters: Tensor) -> bool:
    """The kernels do not differentiate to the filters."""
    learns = torch.is_grad_enabled() and filters.requires_grad
    return not learns and n_fft == 2 * (filters.shape[0] - 1)
