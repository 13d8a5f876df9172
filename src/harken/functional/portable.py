"""Forms of framing, of the DFT and of loops that export to ONNX, for audio of any length."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

_exporting = False


@contextmanager
def portable_forms() -> Iterator[None]:
    """Inside, nothing branches on the length of the audio, and no tensor is complex."""
    global _exporting
    previous, _exporting = _exporting, True
    try:
        yield
    finally:
        _exporting = previous


def is_portable() -> bool:
    return _exporting


def frames_by_slices(wave: Tensor, size: int, hop: int) -> Tensor:
    """`unfold` for (batch, samples), without the index of every sample that its export makes."""
    count, reach = (wave.shape[1] - size) // hop + 1, -(-size // hop)
    hops = pad(wave, (0, hop)).narrow(1, 0, (count + reach - 1) * hop).reshape(len(wave), -1, hop)
    return torch.cat([hops.narrow(1, n, count) for n in range(reach)], -1)[..., :size]


def dft_by_product(frames: Tensor, n_fft: int, bins: int | None = None) -> Tensor:
    """(..., samples) to the (..., bins, 2) real and imaginary parts of the lowest bins."""
    size, bins = frames.shape[-1], bins or n_fft // 2 + 1
    if 4 * size < n_fft:
        basis = np.fft.rfft(np.eye(size), n_fft)[:, :bins].copy().view(np.float64)
        return (frames @ _like(frames, basis)).unflatten(-1, (-1, 2))
    first, second = _two_stages(n_fft, bins)
    rows, padded = len(second), frames if size == n_fft else pad(frames, (0, n_fft - size))
    halfway = _like(frames, first) @ padded.reshape(-1, rows, n_fft // rows)
    parts = halfway.reshape(-1, rows, second.shape[1]).transpose(0, 1) @ _like(frames, second)
    parts = parts.unflatten(2, (-1, 2)).permute(1, 2, 0, 3)
    return parts.reshape(*frames.shape[:-1], rows * second.shape[2] // 2, 2)[..., :bins, :]


def inverse_dft_by_product(parts: Tensor, n_fft: int | None = None) -> Tensor:
    """For an even size. Any bins that are missing are zero."""
    bins = parts.shape[-2]
    first, second = _two_stages(n_fft := n_fft or 2 * (bins - 1), bins)
    rows, groups = len(second), second.shape[2] // 2
    # All bins but the two at the ends also stand for their mirror images.
    counts = np.where(np.arange(groups * rows) % (n_fft // 2), 2, 1).reshape(groups, rows)
    second = second * counts.T.repeat(2, 1)[:, None] / n_fft
    padded = pad(parts, (0, 0, 0, groups * rows - bins)).reshape(-1, groups, rows, 2)
    halfway = padded.permute(2, 0, 1, 3).flatten(2) @ _like(parts, second.transpose(0, 2, 1))
    halfway = halfway.transpose(0, 1).reshape(-1, 2 * rows, n_fft // rows)
    return (_like(parts, first.T) @ halfway).reshape(*parts.shape[:-2], n_fft)


def _two_stages(size: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """One step of an FFT, as real matrices. They are small enough to stay in cache.

    The first transforms the columns of a frame that is cut into rows. The second has a matrix for
    each row of that result, which gives every bin with that remainder.
    """
    rows = min((n for n in range(1, size + 1) if size % n == 0), key=lambda n: abs(n * n - size))
    row, column = np.arange(rows), np.arange(size // rows)
    outer = np.exp(-2j * np.pi * np.outer(row, row) / rows)
    bin_ = row[:, None, None] + rows * np.arange(-(-bins // rows))
    inner = np.exp(-2j * np.pi * (column[:, None] * bin_ % size) / size)
    first = np.stack([outer.real, outer.imag], 1).reshape(2 * rows, rows)
    return first, np.concatenate([inner, 1j * inner], 1).view(np.float64)


def _like(values: Tensor, table: np.ndarray) -> Tensor:
    kind = np.float64 if values.dtype == torch.float64 else np.float32
    return torch.from_numpy(np.ascontiguousarray(table, kind)).to(values.device)


def over_frames(step: Callable[[Tensor, Tensor], Tensor], start: Tensor, values: Tensor) -> Tensor:
    """Each `step(last, frame)` for (batch, frames, dims) values, stacked along the frames."""
    if _exporting:
        from torch._higher_order_ops.scan import scan

        def twice(last: Tensor, frame: Tensor) -> tuple[Tensor, Tensor]:
            return (new := step(last, frame)), new.clone()

        return scan(twice, start.contiguous(), values.transpose(0, 1))[1].transpose(0, 1)
    results = [start]
    for frame in values.unbind(1):
        results.append(step(results[-1], frame))
    return torch.stack(results, 1)[:, 1:]


class FlatState:
    """What a stream remembers, as one (1, size) tensor that is read from its start."""

    def __init__(self, values: Tensor) -> None:
        self.values, self.taken = values, 0

    def take(self, *shape: int) -> Tensor:
        self.taken += (size := math.prod(shape))
        return self.values[:, self.taken - size : self.taken].reshape(1, *shape)
