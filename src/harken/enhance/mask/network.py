"""From band powers to gains, by residual dilated convolutions."""

from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance.mask.context import Context

BANDS = 64
# The frames over which the level, the mean spectrum and the noise floor are followed.
_WINDOW, _SMOOTHING = 256, 4
_DILATIONS = (1, 2, 4, 8, 16)
_RANGE = 1e-7  # in power, below the level
_SILENCE = 1e-30
_LOWEST_LOGIT = -12.0


class MaskNetwork(nn.Module):
    """It sees only ratios of nearby powers, so neither the level nor distant audio matters."""

    def __init__(self, width: int, layers: int, strength: float = 1.0) -> None:
        super().__init__()
        self.strength = strength
        self.dilations = [_DILATIONS[depth % len(_DILATIONS)] for depth in range(layers)]
        self.first = nn.Linear(3 * BANDS, width)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(layers + 1))
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(layers))
        self.summary = nn.Linear(width, width)
        self.last = nn.Linear(width, 2 * BANDS)
        # All gains start at one.
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def matrices(self) -> list[Tensor]:
        """The weights of all layers but the last, which suit `Muon`."""
        return [p for p in self.parameters() if p.dim() == 2 and p is not self.last.weight]

    @property
    def reach(self) -> int:
        """No gain depends on a frame further away."""
        return 3 * _WINDOW + _SMOOTHING + 2 * sum(self.dilations)

    def forward(self, power: Tensor, heard: Tensor, context: Context) -> Tensor:
        """(batch, frames, BANDS) powers to gains between 0 and 2.

        `heard` is (batch, frames, 1): one for a whole frame of sound, and zero for one that runs
        into digital silence or padding.
        """
        if power.dtype != self.first.weight.dtype:  # as in every stage, the audio's precision rules
            weights = {name: value.to(power.dtype) for name, value in self.named_parameters()}
            return torch.func.functional_call(self, weights, (power, heard, context))
        share = heard.to(power.dtype)
        count = context.sums(share, _WINDOW)
        contrasts = band_contrasts(power, share, count, context)
        hidden = self.first(torch.cat(contrasts, -1))
        share = share.to(hidden.dtype)
        for depth, (layer, gap) in enumerate(zip(self.layers, self.dilations, strict=True)):
            active = self.norms[depth](hidden).relu() * share
            if depth == len(self.layers) // 2:
                mean = context.sums(active, _WINDOW) / count.clamp_min(1).to(active.dtype)
                hidden = hidden + self.summary(mean)
            hidden = hidden + _convolve(layer, context.extend(active, 2 * gap), gap)
        offset, slope = self.last(self.norms[-1](hidden).relu()).to(power.dtype).chunk(2, -1)
        # The slope lets a band's own detail through, which the narrow layers would blur.
        logits = offset + slope * contrasts[-1]
        gains = 2 * logits.clamp_min(_LOWEST_LOGIT).sigmoid()
        return gains if self.strength == 1 else gains**self.strength


def _convolve(layer: Any, values: Tensor, gap: int) -> Tensor:
    """A linear layer on each three frames that lie `gap` apart.

    In this layout a convolution needs no copy, and on a CPU takes half the time of a product.
    """
    if F.is_portable():
        taps = torch.arange(values.shape[1] - 2 * gap)[:, None] + gap * torch.arange(3)
        return layer(values.index_select(1, taps.flatten()).reshape(1, -1, layer.in_features))
    weight = layer.weight.unflatten(1, (1, 3, -1)).movedim(3, 1)
    images = nn.functional.conv2d(
        values[:, None].movedim(3, 1), weight, layer.bias, dilation=(1, gap)
    )
    return images.movedim(1, 3)[:, 0]


def band_contrasts(power: Tensor, heard: Tensor, count: Tensor, context: Context) -> list[Tensor]:
    """Log band powers against the level, against their own mean, and against their noise floor.

    The floor is the harmonic mean of the smoothed power, which its quietest frames rule.
    """
    known, count = count > 0, count.clamp_min(1)
    level = context.sums(power.mean(-1, keepdim=True) * heard, _WINDOW) / count
    logs = (power + _RANGE * level).clamp_min(_SILENCE).log()
    smooth = context.sums(logs * heard, _SMOOTHING) / context.sums(heard, _SMOOTHING).clamp_min(1)
    means = context.sums(torch.cat([logs, (-smooth).exp()], -1) * heard, _WINDOW) / count
    mean, inverse = means.chunk(2, -1)
    references = (level.clamp_min(_SILENCE).log() - 4, mean, 2 - inverse.clamp_min(_SILENCE).log())
    return [torch.where(known, (logs - own).clamp(-20, 20) / 3, 0) for own in references]
