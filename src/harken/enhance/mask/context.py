"""How a layer reaches the frames around those that it is given."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional import FlatState

_WIDE = 16


class Context:
    """For whole utterances, beyond whose ends lie zeros. A causal one reaches only back."""

    def __init__(self, causal: bool) -> None:
        self.causal = causal

    def extend(self, values: Tensor, frames: int) -> Tensor:
        """(batch, frames, dims) values with so many more frames around them."""
        ahead = 0 if self.causal else frames // 2
        return pad(values, (0, 0, frames - ahead, ahead))

    def sums(self, values: Tensor, width: int) -> Tensor:
        """Over a window of a power of two frames.

        By doubling, because differences of a running sum would lose quiet frames in float32.
        """
        values, covered = self.extend(values, width - 1), 1
        while covered < width:
            values, covered = values[:, :-covered] + values[:, covered:], 2 * covered
        return values


class History(Context):
    """For a stream: each layer gets back the last frames that it saw in the piece before."""

    def __init__(self) -> None:
        super().__init__(causal=True)
        self.earlier: list[Tensor] = []
        self.kept: list[Tensor] = []

    def next_piece(self) -> None:
        self.earlier, self.kept = self.kept, []

    def extend(self, values: Tensor, frames: int) -> Tensor:
        if self.earlier:
            extended = torch.cat([self.earlier[len(self.kept)], values], 1)
        else:
            extended = super().extend(values, frames)
        self.kept.append(extended[:, -frames:].clone())
        return extended


class ExportedHistory(History):
    """The same from a flat state. Copying is most of its cost, so long windows are never joined."""

    def __init__(self, state: FlatState) -> None:
        super().__init__()
        self.state = state

    def extend(self, values: Tensor, frames: int) -> Tensor:
        extended = torch.cat([self.state.take(frames, values.shape[2]), values], 1)
        self.kept.append(extended[:, -frames:])
        return extended

    def sums(self, values: Tensor, width: int) -> Tensor:
        _, count, dims = values.shape
        windows = values.new_ones(count, count + width - 1).triu().tril(width - 1)
        if dims < _WIDE or 2 * count >= width:
            return windows @ self.extend(values, width - 1)
        leaving, staying = (self.state.take(own, dims) for own in (count, width - 1 - count))
        self.kept += [staying, values]
        ends = torch.cat([windows[:, :count], windows[:, -count:]], 1)
        return (
            ends @ torch.cat([leaving, values], 1) + values.new_ones(1, staying.shape[1]) @ staying
        )
