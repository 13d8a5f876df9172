"""From audio to band magnitudes in one launch, which for one utterance costs as much as the work.

Each thread takes its frames through the other kernels in turn. Frames exist only in its cache, and
are cut again for the gradient.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken.kernels import autocorrelation, envelope_bands, fourier_bands, levinson
from harken.kernels import weighted_prediction as weighted
from harken.kernels.framing import count_frames, fill_frames, wave_gradient
from harken.kernels.runtime import composed, fused_operator, set_backward

_FRAMES_AT_ONCE = 400
_FRAMING = "Tensor wave, Tensor lengths, Tensor window, int hop, float preemphasis, bool remove_dc"
_FOURIER = f"{_FRAMING}, Tensor filters, bool magnitudes"
_ENVELOPE = (
    f"{_FOURIER}, str method, int order, int ste_window, float floor, float weight_floor,"
    " float ridge, bool keep_factors"
)


class _Envelope(NamedTuple):
    """The arguments after those of the framing, and then the results."""

    filters: ndarray
    magnitudes: bool
    method: str  # lp, mvdr, wlp or swlp
    order: int
    ste_window: int
    floor: float
    weight_floor: float
    ridge: float
    keep_factors: bool
    bands: ndarray
    a: ndarray
    level: ndarray  # the residual's energy, or for weighted prediction the frame's
    mean: ndarray  # of the envelope
    solved: ndarray  # the autocorrelations, or for weighted prediction the factors
    doubtful: ndarray

    def of(self, rows: slice) -> "_Envelope":
        return self._replace(**{name: getattr(self, name)[rows] for name in _RESULTS})

    @property
    def is_weighted(self) -> bool:
        return self.method.endswith("wlp")

    @property
    def weighting(self) -> tuple[Any, ...]:
        return self.ste_window, self.method == "swlp", self.weight_floor, self.ridge

    @property
    def reading(self) -> tuple[Any, ...]:
        return self.a, self.filters, self.method == "mvdr", self.floor, self.magnitudes

    def gain(self) -> ndarray:
        return np.sqrt(self.level) / np.sqrt(self.mean) if self.is_weighted else np.sqrt(self.level)


_RESULTS = list(_Envelope._fields[_Envelope._fields.index("bands") :])


def _frames(start: int, stop: int, count: int, framing: Any) -> tuple[slice, ndarray]:
    """The limits are moved to whole groups of lanes, in which the factors are kept."""
    rows, window = slice(*(own + -own % weighted.MOST_LANES for own in (start, stop))), framing[2]
    frames = np.empty((len(range(count)[rows]), len(window)), window.dtype)
    fill_frames(rows.start, *framing, frames)
    return rows, frames


def _half_over(numerator: ndarray, denominator: ndarray) -> ndarray:
    """The gradient through a root, which is zero at zero."""
    return np.where(denominator > 0, 0.5 * numerator / denominator, 0)


@composed
def _fourier_forward(start: int, stop: int, *arguments: Any) -> None:
    *framing, filters, magnitudes, out = arguments
    rows, frames = _frames(start, stop, len(out), framing)
    (bands := out[rows]).fill(0)
    fourier_bands.forward(0, len(frames), frames, filters, magnitudes, bands)
    if not magnitudes:
        np.sqrt(bands, bands)


@composed
def _fourier_backward(start: int, stop: int, grad: ndarray, *arguments: Any) -> None:
    *framing, filters, magnitudes, bands, out = arguments
    rows, frames = _frames(start, stop, len(out), framing)
    own = grad[rows] if magnitudes else _half_over(grad[rows], bands[rows])
    fourier_bands.backward(0, len(frames), own, frames, filters, magnitudes, out[rows])


@composed
def _envelope_forward(start: int, stop: int, *arguments: Any) -> None:
    whole = _Envelope(*arguments[6:])
    rows, frames = _frames(start, stop, len(whole.bands), arguments[:6])
    own = whole.of(rows)
    (_predict_weighted if own.is_weighted else _predict)(frames, own)
    envelope_bands.forward(0, len(frames), *own.reading, own.bands, own.mean)
    np.multiply(own.bands if own.magnitudes else np.sqrt(own.bands), own.gain(), own.bands)


def _predict(frames: ndarray, own: _Envelope) -> None:
    a, error = np.empty(own.a.shape), np.empty(own.level.shape)
    autocorrelation.forward(0, len(frames), frames, own.order, own.solved)
    own.solved[:, 0] *= 1 + own.ridge
    levinson.forward(0, len(frames), own.solved, a, error)
    own.a[:], own.level[:], own.doubtful[:] = a, error, 0


def _predict_weighted(frames: ndarray, own: _Envelope) -> None:
    given: Any = frames, frames[:0], own.order, *own.weighting, own.keep_factors
    outputs = own.a, own.level, own.solved, own.doubtful
    weighted.forward(0, len(frames), *given, *outputs)
    weighted.solve_again(*given, *outputs)
    np.einsum("ij,ij->i", frames, frames, out=own.level[:, 0])


@composed
def _envelope_backward(start: int, stop: int, grad: ndarray, *arguments: Any) -> None:
    whole, out = _Envelope(*arguments[6:-1]), arguments[-1]
    rows, frames = _frames(start, stop, len(out), arguments[:6])
    own, count = whole.of(rows), len(frames)
    gain, by_log_gain = own.gain(), (grad[rows] * own.bands).sum(1, keepdims=True)
    by_sums, by_level = grad[rows] * gain, _half_over(by_log_gain, own.level)
    if not own.magnitudes:
        by_sums = _half_over(by_sums * gain, own.bands)
    by_mean, by_a = -_half_over(by_log_gain, own.mean) * own.is_weighted, np.empty_like(own.a)
    envelope_bands.backward(0, count, by_sums, by_mean, *own.reading, by_a)
    if own.is_weighted:
        given = by_a, np.zeros_like(by_level), frames, frames[:0], *own.weighting
        rest = own.a, own.solved, own.doubtful, out[rows], frames[:0]
        weighted.backward(0, count, *given, *rest)
        weighted.differentiate_again(*given, *rest)
        out[rows] += np.multiply(frames, 2 * by_level, frames)
    else:
        by_r = np.empty_like(own.solved)
        levinson.backward(0, count, by_a.astype(float), by_level.astype(float), own.solved, by_r)
        by_r[:, 0] *= 1 + own.ridge
        autocorrelation.backward(0, count, by_r, frames, out[rows])


def _allocate_bands(wave: Tensor, _lengths: Tensor, window: Tensor, hop: int, *rest: Any) -> Tensor:
    return wave.new_empty(count_frames(wave, window, hop), rest[2].shape[0])


def _allocate_envelope(wave: Tensor, *rest: Any) -> tuple[Tensor, ...]:
    bands, method, order, keep_factors = _allocate_bands(wave, *rest), rest[7], rest[8], rest[-1]
    a, column, factors, _ = weighted.output_shapes(bands.shape[0], order, keep_factors)
    solved = (
        wave.new_empty(factors)
        if method.endswith("wlp")
        else wave.new_empty(a, dtype=torch.float64)
    )
    return bands, *map(wave.new_empty, (a, column, column)), solved, wave.new_empty(column)


def _with_gradient(name: str, inputs: str, outputs: list[str], loops: Any, allocate: Any) -> Any:
    results = ", ".join(["Tensor"] * len(outputs))
    operator = fused_operator(
        f"{name}({inputs}) -> ({results})", loops[0], allocate, most_rows=_FRAMES_AT_ONCE
    )
    frames_gradient = fused_operator(
        f"{name}_backward(Tensor grad, {inputs}, Tensor {', Tensor '.join(outputs)}) -> Tensor",
        loops[1],
        lambda grad, _wave, _lengths, window, *_: grad.new_empty(grad.shape[0], window.shape[0]),
        most_rows=_FRAMES_AT_ONCE,
    )

    def backward(grad: Tensor, wave: Tensor, lengths: Tensor, window: Tensor, *rest: Any) -> Any:
        by_frames = frames_gradient(grad, wave, lengths, window, *rest)
        return wave_gradient(by_frames, lengths, window, wave.shape[1], *rest[:3])

    set_backward(operator, lambda *all_: all_, backward, results=1 if outputs[1:] else None)
    return operator


fourier_analysis = _with_gradient(
    "fourier_analysis", _FOURIER, ["bands"], (_fourier_forward, _fourier_backward), _allocate_bands
)
envelope_analysis = _with_gradient(
    "envelope_analysis",
    _ENVELOPE,
    _RESULTS,
    (_envelope_forward, _envelope_backward),
    _allocate_envelope,
)
