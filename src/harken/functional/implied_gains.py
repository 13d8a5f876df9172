"""Gains read from what an enhancer did, for audio that it did not hear: a band, or a channel."""

import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, pad

from harken.functional.framing import frame, window
from harken.functional.guards import safe_divide, safe_sqrt
from harken.functional.portable import dft_by_product
from harken.functional.stft import istft, stft

_FRAME, _HOP = 0.032, 0.008  # in seconds
# As shares of the Nyquist frequency: near the top, but below a resampler's edge.
UPPER_BAND = (0.6, 0.9)
_MOST_GAIN, _SMOOTHED_BINS = 2.0, 5


def upper_band_gain(
    given: Tensor, enhanced: Tensor, rate: int, new_rate: int, count: int
) -> Tensor:
    """What became of the top of (batch, samples) audio, for `count` samples at another rate."""
    size, hop = 2 * round(_FRAME * rate / 2), round(_HOP * rate)
    low, high = (round(share * size / 2) for share in UPPER_BAND)

    def power(wave: Tensor) -> Tensor:
        frames = frame(pad(wave, (size // 2, size)), size, hop)
        parts = dft_by_product(frames * window("periodic_hann", size).to(wave), size, high)
        return parts[:, :, low:].square().sum((2, 3))

    gains = safe_sqrt(safe_divide(power(enhanced), power(given), 1.0)).clamp_max(_MOST_GAIN)
    time, period = torch.arange(count, device=given.device) * rate, new_rate * hop
    first, rest = time.div(period, rounding_mode="floor"), (time % period).to(gains.dtype) / period
    return torch.lerp(gains.index_select(1, first), gains.index_select(1, first + 1), rest)


def with_same_gains(channels: Tensor, given: Tensor, enhanced: Tensor, rate: int) -> Tensor:
    """(channels, samples) audio, changed as the (samples,) audio `given` was.

    Each bin's gain is the ratio of the two spectra. Where the channels differ much from what was
    given, that says little about them, so it leans towards the ratio over the bins around.
    """
    size, hop, count = 2 * round(_FRAME * rate / 2), round(_HOP * rate), len(given)
    waves, taper = torch.cat([given[None], enhanced[None], channels]), window("periodic_hann", size)
    lengths = torch.full((len(waves),), count, device=given.device)
    spectra = stft(waves, lengths, taper := taper.to(given), hop, size)[0]
    before, after, each = spectra[0], spectra[1], spectra[2:]
    power, product, spread = _power(before), after * before.conj(), _power(each - before).mean(0)
    around = safe_divide(_smoothed(product.real), _smoothed(power)).clamp(0, _MOST_GAIN)
    scale = safe_divide(torch.ones_like(power), power + spread)
    return istft(each * ((product + spread * around) * scale), taper, hop, size, count)


def _power(spectrum: Tensor) -> Tensor:
    return spectrum.real.square() + spectrum.imag.square()


def _smoothed(values: Tensor) -> Tensor:
    return avg_pool1d(values, _SMOOTHED_BINS, 1, _SMOOTHED_BINS // 2)
