"""A time-delay neural network as a scorer."""

from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic.network import NetworkScorer
from harken.acoustic.scorer import require_size


class Tdnn(NetworkScorer):
    """Residual layers that each look at three frames, further apart with depth.

    It normalises frame by frame and clears the padding at each layer, so utterances in a batch
    cannot affect one another. With a `dilation` it only ever joins hidden frames that lie so many
    apart, so training can take one such phase at a time, at a fraction of the cost.

    Args:
        states: The columns of the scores.
        dims: Of the features.
        width, layers: Of the hidden layers.
        stride: Frames of features for each frame of scores.
        dropout: The share of hidden units that training drops.
        dilation: As above.

    >>> network = Tdnn(states=6, dims=39, width=16, layers=2, stride=2)
    >>> network(torch.randn(1, 98, 39), torch.tensor([98])).shape
    torch.Size([1, 49, 6])
    """

    kind = "tdnn"

    def __init__(
        self,
        states: int,
        dims: int,
        width: int,
        layers: int,
        stride: int = 1,
        dropout: float = 0.0,
        dilation: int = 1,
    ) -> None:
        spliced = (2 * stride * dilation + 1) * dims
        require_size(width * (spliced + 3 * width * layers + states), "acoustic.width or layers")
        super().__init__(states, dims)
        self.shape = {
            "states": states,
            "dims": dims,
            "width": width,
            "layers": layers,
            "stride": stride,
            "dilation": dilation,
        }
        self.stride, self.dilation = stride, dilation
        self.first = nn.Linear(spliced, width)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(layers + 1))
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(layers))
        self.last = nn.Linear(width, states)
        self.dropout = nn.Dropout(dropout)

    def logits(self, standardized: Tensor, lengths: Tensor, phase: int | None = None) -> Tensor:
        spliced = F.splice(standardized, lengths, self.stride * self.dilation)[:, :: self.stride]
        mask, spacing = (
            F.length_mask(self.frames(lengths), spliced.shape[1])[..., None],
            self.dilation,
        )
        if phase is not None:
            spliced, mask, spacing = spliced[:, phase::spacing], mask[:, phase::spacing], 1
        hidden = self.first(spliced)
        for depth, (norm, layer) in enumerate(zip(self.norms, self.layers, strict=False)):
            gap, frames = spacing * min(depth + 1, 3), hidden.shape[1]
            padded = nn.functional.pad(norm(hidden).relu() * mask, (0, 0, gap, gap))
            seen = torch.cat([padded.narrow(1, start, frames) for start in (0, gap, 2 * gap)], -1)
            # One dropout mask for all frames, or their neighbours would fill the holes.
            hidden = torch.addcmul(
                hidden, layer(seen), self.dropout(torch.ones_like(hidden[:, :1]))
            )
        return self.last(self.norms[-1](hidden).relu())

    def describe(self) -> dict[str, Any]:
        return dict(self.shape)
