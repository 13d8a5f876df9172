"""Recursions over frames. A lane follows one bin of one utterance, and shares no memory."""

import triton.language as tl
from torch import Tensor
from triton import cdiv

from harken.kernels.gpu.launch import Tile, helper, launch, own_number

_LANES = tl.constexpr(64)


@helper
def own_bins(lanes: Tile, frames: Tile, bins: Tile) -> tuple[Tile, Tile, Tile]:
    """Each lane's place in (batch, bins) values, its first in (batch, frames, bins), and a mask."""
    lane = own_number() * _LANES + tl.arange(0, _LANES)
    return lane, lane // bins * frames * bins + lane % bins, lane < lanes


def launch_on_bins(program: object, like: Tensor, *arguments: object) -> None:
    batch, frames, bins = like.shape
    count = cdiv(batch * bins, _LANES.value)
    launch(program, count, batch * bins, frames, bins, *arguments, warps=1)
