"""Estimates of the noise in (batch, frames, bins) magnitudes.

Frames of digital silence say nothing about the noise, so every estimator passes over them.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.dispatch import can_branch_on, use_kernel
from harken.functional.guards import safe_divide
from harken.functional.portable import is_portable, over_frames
from harken.functional.sequences import length_mask, sliding_mean, utterance_peak, zero_padding
from harken.kernels.recursive_average import recursive_average as fused_recursive_average
from harken.kernels.silence import fill_silence as fused_fill_silence

_QUIET_ONE_IN, _FILLED_CEILING = 10, 10 ** (-30 / 20)
_CLASS_DB, _CLASSES = 2.0, 56
_EMPTY_BAND = 1e-7  # in power, relative to the utterance's peak


def initial_noise(magnitudes: Tensor, lengths: Tensor, frames: int) -> Tensor:
    """The mean of the first `frames` frames, shaped (batch, 1, bins)."""
    magnitudes = zero_padding(magnitudes, lengths)
    audible = magnitudes.sum(-1) > 0
    return chosen_mean(magnitudes, audible & (audible.cumsum(1) <= frames))


def quietest_noise(magnitudes: Tensor, lengths: Tensor, share: float) -> Tensor:
    """The mean of the quietest `share` of the frames, wherever they lie: (batch, 1, bins)."""
    magnitudes = zero_padding(magnitudes, lengths)
    return chosen_mean(magnitudes, quietest_frames(magnitudes, lengths, share))


def quietest_frames(magnitudes: Tensor, lengths: Tensor, share: float) -> Tensor:
    """(batch, frames) booleans that mark the quietest `share` of the audible frames."""
    loudness = zero_padding(magnitudes.detach().sum(-1), lengths)
    audible = loudness > 0
    loudness = torch.where(audible, loudness, torch.inf)
    # ONNX's sort is always stable, but the exporter cannot be told so.
    order = loudness.sort(1).indices if is_portable() else loudness.argsort(dim=1, stable=True)
    rank = order.scatter(
        1, order, torch.arange(order.shape[1], device=order.device).expand_as(order)
    )
    count = audible.sum(1, keepdim=True)
    if share > 0 and 1 / share == round(1 / share):  # the usual shares need no float64
        return rank * round(1 / share) < count
    count = count.double()
    # The exporter would round a plain number to float32, and so take one frame more or less.
    return rank < (count.new_tensor([share]) if is_portable() else share) * count


def recursive_noise(magnitudes: Tensor, initial: Tensor, memory: float, gate: float) -> Tensor:
    """Time-recursive averaging from a (batch, 1, bins) start (Kleinschmidt 2010, 3.12).

    A bin updates the estimate only while it lies below `gate` times the estimate; the thesis
    prints that inequality reversed. An infinite gate always updates.
    """
    if use_kernel(magnitudes, "recursive average"):
        return fused_recursive_average(magnitudes, initial[:, 0].to(magnitudes), memory, gate)

    def step(old: Tensor, value: Tensor) -> Tensor:
        passes = (value > 0) & ~(value >= gate * old)
        return torch.where(passes, torch.lerp(value, old, memory), old)

    return over_frames(step, initial[:, 0], magnitudes)


def minimum_noise(magnitudes: Tensor, lengths: Tensor, smoothing: int, window: int) -> Tensor:
    """Minimum statistics: the least smoothed magnitude in the `window` frames around each frame.

    It lies below the mean of the noise, so it wants an alpha above one (Kleinschmidt 2010, 3.4.2).
    """
    magnitudes = zero_padding(magnitudes, lengths)
    audible = (magnitudes.sum(-1, keepdim=True) > 0).to(magnitudes.dtype)
    smooth = safe_divide(
        sliding_mean(magnitudes, lengths, smoothing), sliding_mean(audible, lengths, smoothing)
    )
    least = torch.where(audible > 0, smooth, torch.inf)
    least = pad(least, (0, 0, window // 2, (window - 1) // 2), value=torch.inf)
    covered = 1
    while step := min(covered, window - covered):
        least, covered = torch.minimum(least[:, :-step], least[:, step:]), covered + step
    return torch.where(least.isfinite(), least, 0)


def histogram_noise(magnitudes: Tensor, lengths: Tensor, smoothing: int, window: int) -> Tensor:
    """The commonest smoothed magnitude in about `window` frames around each frame.

    It is the mean of the fullest 6 dB of a histogram (Kleinschmidt 2010, 3.4.4). The window moves
    in thirds.
    """
    batch, frames, bins = magnitudes.shape
    magnitudes, third = zero_padding(magnitudes, lengths), max(1, window // 3)
    smooth = sliding_mean(magnitudes, lengths, smoothing)
    below_peak = -20 * safe_divide(smooth, utterance_peak(magnitudes, lengths)).detach().log10()
    level = (below_peak / _CLASS_DB).clamp(0, _CLASSES - 1).long()
    block = torch.arange(frames, device=magnitudes.device) // third
    audible, blocks = (magnitudes > 0).to(smooth.dtype), frames // third + 1

    def histogram(weights: Tensor) -> Tensor:
        table = weights.new_zeros(batch, blocks * _CLASSES, bins)
        table = table.scatter_add(1, block[:, None] * _CLASSES + level, weights)
        table = pad(table.unflatten(1, (blocks, _CLASSES)), (0, 0, 1, 1, 1, 1))
        table = table[:, :-2] + table[:, 1:-1] + table[:, 2:]
        return table[:, :, :-2] + table[:, :, 1:-1] + table[:, :, 2:]

    counts, mode = histogram(audible).max(2)
    totals = histogram(smooth * audible).gather(2, mode[:, :, None])[:, :, 0]
    return (totals / counts.clamp_min(1)).index_select(1, block)


def fill_silence(magnitudes: Tensor, lengths: Tensor) -> Tensor:
    """Fill digital silence with the quietest tenth of the frames, 30 dB or more below the peak.

    At the log's floor, or at any constant, it would be unlike any pause that a model has heard.
    """
    if magnitudes.numel() and use_kernel(magnitudes, "fill silence", on_cpu=False):
        return fused_fill_silence(magnitudes, lengths.long(), _QUIET_ONE_IN, _FILLED_CEILING)[0]
    batch, frames, bins = magnitudes.shape
    loudness = magnitudes.sum(-1, keepdim=True)
    silent = loudness[..., 0] <= 0
    if can_branch_on(loudness) and not (silent & length_mask(lengths, frames)).any():
        return magnitudes
    quiet = quietest_frames(loudness, lengths, 1 / _QUIET_ONE_IN)
    time = torch.arange(frames, device=magnitudes.device)
    in_order = torch.where(quiet, time, frames).sort(dim=1).values.clamp_max(frames - 1)
    source = torch.where(silent, in_order.gather(1, time % quiet.sum(1, True).clamp_min(1)), time)
    source = source + frames * torch.arange(batch, device=magnitudes.device)[:, None]
    filled = magnitudes.reshape(-1, bins).index_select(0, source.flatten()).view_as(magnitudes)
    ceiling = utterance_peak(loudness, lengths) * _FILLED_CEILING
    scale = safe_divide(ceiling, torch.maximum(filled.sum(-1, keepdim=True), ceiling))
    return filled * torch.where(silent[..., None], scale, 1)


def estimate_snr(magnitudes: Tensor, lengths: Tensor) -> Tensor:
    """(batch, 1, 1) decibels: each band's power over that in the quietest fifth of the frames.

    The mean is taken in decibels, so a channel's colouring does not change it. Empty bands, such
    as those above a telephone's range, do not count.
    """
    peak = utterance_peak(magnitudes, lengths)
    scaled = zero_padding(safe_divide(magnitudes, peak), lengths)
    power = chosen_mean(scaled.square(), scaled.sum(-1) > 0)
    noise = chosen_mean(scaled.square(), quietest_frames(scaled, lengths, 0.2))
    decibels = 10 * (power / noise.clamp_min(1e-14)).clamp_min(1).log10()
    return chosen_mean(decibels.mT, power[:, 0] > _EMPTY_BAND)


def chosen_mean(magnitudes: Tensor, chosen: Tensor) -> Tensor:
    """The (batch, 1, bins) mean of the frames that (batch, frames) booleans choose, or zero."""
    chosen = chosen[..., None]
    return (magnitudes * chosen).sum(1, keepdim=True) / chosen.sum(1, keepdim=True).clamp_min(1)
