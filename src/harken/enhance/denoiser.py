"""A user's own denoiser as a stage."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.common.digests import digest_of_code
from harken.common.options import Options, option
from harken.enhance.base import Enhancer, Layout
from harken.errors import HarkenError, warn

MISSING_DENOISER = (
    "The enhancement needs your own denoiser, whose code a model never holds. Give it again, as "
    "denoiser=MODULE:NAME or in Python as denoiser=function."
)
_LONGEST_DELAY, _DELAY_FROM, _SLACK, _LONGEST_FRAME = 0.1, 30, 0.25, 0.064  # in seconds
_RATES = (8000, 16000, 22050, 24000, 32000, 44100, 48000)
_OVER_FULL_SCALE, _GREATEST_GAIN = 4, 1000
_SILENT, _INAUDIBLE = 0.1, 1e-4  # as shares of the mean power, and of the peak


@dataclass(frozen=True)
class DenoiserOptions(Options):
    sample_rate: int | None = option(None, low=1000, high=384000)
    takes: Literal["auto", "tensor", "array"] = "auto"
    delay: float | None = option(None, low=0, high=1)
    fine_tune: bool = False


class Denoiser(Enhancer):
    """Gives each utterance alone to a function or a module, and takes its delay out of the result.

    A module gets a (1, samples) tensor, and any other function a (samples,) NumPy array, unless
    `takes` says otherwise. A saved model holds a module's weights, but never its code.
    """

    domain = "waveform"
    options_type = DenoiserOptions

    def __init__(self, options: DenoiserOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        self.is_network, self.is_frozen = options.fine_tune, not options.fine_tune
        self.function: Callable[[Any], Any] | None = None

    def attach(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise HarkenError(f"A denoiser must be a function or a module, not {function!r}.")
        if self.options.fine_tune and not (
            isinstance(function, nn.Module) and [*function.parameters()]
        ):
            raise HarkenError("denoiser.fine_tune needs a torch module that has weights.")
        del self.function
        self.function = (
            copy.deepcopy(function).eval() if isinstance(function, nn.Module) else _Shared(function)
        )

    def forward(self, signal: F.Signal) -> F.Signal:
        wave = signal.values
        if F.is_portable():
            return signal.with_audio(self._exported(wave, signal.lengths))
        rows = [
            pad(self._denoise(row[:length]), (0, len(row) - length))
            if length
            else torch.zeros_like(row)
            for row, length in zip(wave, signal.lengths.tolist(), strict=True)
        ]
        return signal.with_audio(torch.stack(rows) if rows else wave)

    def fix_for_export(self, samples: Tensor) -> None:
        """A graph cannot measure the delay of each utterance, so it is measured on this one."""
        if self.function is not None and not self._takes_tensors:
            raise HarkenError(
                "A denoiser that takes NumPy arrays cannot be exported. Write it as a torch module."
            )
        self._late = self._lag(samples, self._delayed(samples, self._call))

    def _exported(self, wave: Tensor, lengths: Tensor) -> Tensor:
        """The padding is cut off first, since a denoiser may go by the whole of what it gets."""
        function: Any = self.function
        length: Any = lengths.item()
        torch._check(length >= 0)
        torch._check(length <= (count := wave.shape[1]))
        samples = wave[0].narrow(0, 0, length)
        result = self._delayed(samples, lambda own: function(own[None]).reshape(-1))
        result = pad(result, (0, self._late + count)).narrow(0, self._late, count)
        return F.zero_padding(result[None], lengths)

    def _lag(self, samples: Tensor, result: Tensor) -> int:
        rate, delay = self.layout.sample_rate, self.options.delay
        return _delay(samples, result, rate) if delay is None else round(delay * rate)

    def _denoise(self, samples: Tensor) -> Tensor:
        late = self._lag(samples, result := self._delayed(samples, self._call))
        return pad(result[late : late + len(samples)], (0, len(samples)))[: len(samples)]

    def _delayed(self, samples: Tensor, call: Callable[[Tensor], Tensor]) -> Tensor:
        ours = self.layout.sample_rate
        theirs, delay = self.options.sample_rate or ours, self.options.delay
        # Silence at the end lets a delayed denoiser finish.
        extended = pad(samples, (0, round((_LONGEST_DELAY if delay is None else delay) * ours)))
        result = call(F.resample(extended, ours, theirs).float()).to(samples)
        return F.resample(result, theirs, ours)

    @property
    def _takes_tensors(self) -> bool:
        takes = self.options.takes
        return isinstance(self.function, nn.Module) if takes == "auto" else takes == "tensor"

    def _call(self, samples: Tensor) -> Tensor:
        if self.function is None:
            raise HarkenError(MISSING_DENOISER)
        result = self.function(
            samples[None] if self._takes_tensors else samples.detach().cpu().numpy().copy()
        )
        if isinstance(result, np.ndarray):
            result = torch.from_numpy(result.copy())
        usable = isinstance(result, Tensor) and result.is_floating_point() and result.dim() > 0
        if not usable or result.numel() != result.shape[-1] or not result.isfinite().all():
            raise HarkenError(
                "The denoiser must return one channel of finite, floating-point audio."
            )
        self._check(samples, result := result.reshape(-1))
        return result

    @torch.no_grad()
    def _check(self, given: Tensor, result: Tensor) -> None:
        """It may drop an unfinished frame, or fill one up with silence."""
        rate, ratio = self.options.sample_rate or self.layout.sample_rate, len(result) / len(given)
        slack, peak = round(_SLACK * rate), float(pad(result, (0, 1)).abs().max())
        surplus = result[len(given) + slack :]
        has_surplus = len(surplus) and surplus.square().mean() > _SILENT * result.square().mean()
        other_rate = any(abs(ratio * rate / own - 1) < 1e-3 for own in _RATES if own != rate)
        is_off = abs(len(result) - len(given)) > _LONGEST_FRAME * rate
        if len(result) < len(given) - slack or has_surplus or (other_rate and is_off):
            raise HarkenError(
                f"The denoiser returned {len(result)} samples for {len(given)}, which is "
                f"{ratio:.2f} times as many. It must return the rate and the length that it gets. "
                "If it works at another rate, give that as enhance.denoiser.sample_rate."
            )
        level = float(given.abs().max())
        if peak > max(_OVER_FULL_SCALE, _GREATEST_GAIN * level):
            raise HarkenError(
                f"The denoiser returned audio that peaks at {peak:.3g}, where full scale is 1. "
                "Divide 16-bit samples by 32768."
            )
        if 0 < peak < _INAUDIBLE * level:
            warn("The denoiser returned audio over 80 dB below what it was given. Check its scale.")


class _Shared:
    """A function that copies of a front-end share, since it may hold what cannot be copied."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, audio: Any) -> Any:
        return self.function(audio)

    def digest(self) -> str:
        return digest_of_code(self.function)

    def __deepcopy__(self, _memo: object) -> "_Shared":
        return self


@torch.no_grad()
def _delay(given: Tensor, result: Tensor, rate: int) -> int:
    """In samples: the peak of the cross-correlation, half whitened so that no pitch can win."""
    size, most = 2 * min(len(given) + rate, _DELAY_FROM * rate), round(_LONGEST_DELAY * rate)
    first, second = (torch.fft.rfft(pad(x[: size // 2], (0, 1)), size) for x in (given, result))
    cross = second * first.conj()
    return int(torch.fft.irfft(cross.sgn() * cross.abs().sqrt(), size)[: most + 1].argmax())
