"""The short-time Fourier transform and its inverse, for batches with lengths."""

from functools import reduce

import torch
from torch import Tensor
from torch.nn.functional import pad, threshold

from harken.functional.framing import frame
from harken.functional.guards import safe_sqrt
from harken.functional.portable import (
    dft_by_product,
    inverse_dft_by_product,
    is_portable,
)
from harken.functional.sequences import zero_padding

# 300 dB below full scale. The gradient of a phase would overflow float32 not far beneath it.
LEAST_MAGNITUDE = 1e-15


def lead_frames(size: int, hop: int) -> int:
    """How many frames start before the first sample, so that it is covered like any other."""
    return (size - 1) // hop


def stft(
    wave: Tensor, lengths: Tensor, window: Tensor, hop: int, n_fft: int, subframes: int = 1
) -> tuple[Tensor, Tensor]:
    """(batch, samples) audio to a complex (batch, frames, bins) spectrum and its lengths.

    Each utterance is mirrored at its own ends, so that its edge frames are as loud as the rest.
    With `subframes`, that many less one come between any two frames; the lengths ignore them.
    """
    size, lead = len(window), lead_frames(len(window), hop)
    frames = lead + torch.sym_max(1, (wave.shape[1] + hop - 1) // hop)
    time = torch.arange((frames - 1) * hop + size, device=wave.device) - lead * hop
    time, last = torch.maximum(time, -1 - time), lengths[:, None] - 1
    source = torch.minimum(time, 2 * last + 1 - time).clamp_min(0)
    extended = pad(zero_padding(wave, lengths), (0, 1)).gather(1, source)
    spectrum = rfft(frame(extended, size, hop // subframes) * window, n_fft)
    return spectrum, lead + (lengths + hop - 1).div(hop, rounding_mode="floor")


def istft(spectrum: Tensor, window: Tensor, hop: int, n_fft: int, samples: int) -> Tensor:
    """The inverse of `stft`, by weighted overlap-add."""
    frames = irfft(spectrum, n_fft)[..., : len(window)]
    start = lead_frames(len(window), hop) * hop
    joined = overlap_add(frames * synthesis_window(window, hop), hop)
    return joined.narrow(1, start, samples) if is_portable() else joined[:, start : start + samples]


def rfft(frames: Tensor, n_fft: int) -> Tensor:
    if is_portable():
        return torch.view_as_complex(dft_by_product(frames, n_fft))
    return torch.fft.rfft(frames, n_fft)


def irfft(spectrum: Tensor, n_fft: int | None = None) -> Tensor:
    if is_portable():
        return inverse_dft_by_product(torch.view_as_real(spectrum), n_fft)
    return torch.fft.irfft(spectrum, n_fft)


def synthesis_window(window: Tensor, hop: int) -> Tensor:
    """The window whose overlapping products with `window` sum to one."""
    hops = pad(window, (0, -len(window) % hop)).reshape(-1, hop)
    return (hops / hops.square().sum(0)).flatten()[: len(window)]


def overlap_add(frames: Tensor, hop: int) -> Tensor:
    """(batch, frames, size) to (batch, samples), padded to whole hops."""
    parts = frames.split(hop, -1)
    late = (
        pad(part, (0, hop - part.shape[-1], n, len(parts) - 1 - n)) for n, part in enumerate(parts)
    )
    return reduce(torch.add, late).flatten(1)


def magnitude(spectrum: Tensor) -> Tensor:
    """Faster than `abs`, and with a finite gradient however small the value."""
    real, imaginary = torch.view_as_real(spectrum).unbind(-1)
    return safe_sqrt(
        threshold(torch.addcmul(real * real, imaginary, imaginary), LEAST_MAGNITUDE**2, 0.0)
    )


def real_spectrum(frames: Tensor) -> Tensor:
    """(..., size) frames to the (..., bins, 2) real and imaginary parts of their spectrum."""
    if is_portable():
        return dft_by_product(frames, frames.shape[-1])
    return torch.view_as_real(torch.fft.rfft(frames))


def real_frames(parts: Tensor) -> Tensor:
    """The inverse of `real_spectrum`, for an even size."""
    if is_portable():
        return inverse_dft_by_product(parts)
    return torch.fft.irfft(torch.view_as_complex(parts.contiguous()))
