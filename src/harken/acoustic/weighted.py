"""Weighted acoustic modelling (Huerta 2000, chapters 6 to 8)."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic.scorer import Scorer, make_scorer
from harken.coding import CODECS, codec_name
from harken.enhance import Bounded
from harken.errors import HarkenError
from harken.frontends import DISTORTION_COLUMNS

_LEAST_WEIGHT = 1e-6


class Ramp(nn.Module):
    """From a frame's distortion to the probability that it is distorted (equation 8.3)."""

    span: Tensor  # the distortions between which most frames lie

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("span", torch.tensor([0.0, 1.0]))
        # The first knot and the way to the second are in units of the span.
        self.start, self.width = Bounded(0.0, -2, 2), Bounded(1.0, 0.05, 4)
        self.values = Bounded([0.1, 0.9], 0, 1, 2)

    def forward(self, distortion: Tensor) -> Tensor:
        position = (distortion - self.span[0]) / (self.span[1] - self.span[0]).clamp_min(1e-6)
        knots = torch.cat([self.start(), self.start() + self.width()])
        return F.piecewise_linear(position, knots.to(position), self.values().to(position))


class Weighted(Scorer):
    """A mixture of acoustic models over the same states. The first is for undistorted speech.

    Each class of states has its own weights (6.5). `per_frame`, a ramp on the front-end's
    distortion shifts weight from the first model to the others (6.7). Those then may be one for
    each of `codecs`, and only the model of an utterance's own codec counts (8.6.2.2).

    Args:
        members: Scorers over the same states, or their descriptions.
        classes: How many sets of weights there are.
        per_frame, codecs: As above.

    >>> from harken.acoustic import Gmm
    >>> model = Weighted([Gmm(6, 2, 39), Gmm(6, 2, 39)])
    >>> model(torch.randn(1, 98, 39), torch.tensor([98])).shape, model.share
    (torch.Size([1, 98, 6]), tensor([0.5000]))
    """

    kind = "weighted"
    class_of: Tensor
    codec_numbers: Tensor

    def __init__(
        self,
        members: Sequence[Scorer | dict[str, Any]],
        classes: int = 1,
        per_frame: bool = False,
        codecs: Sequence[str] = (),
    ) -> None:
        own = [m if isinstance(m, Scorer) else make_scorer(**m) for m in members]
        if len({(len(member.log_prior), member.stride) for member in own}) != 1:
            raise HarkenError("The models to be mixed must have the same states and frame rate.")
        if codecs and (not per_frame or len(codecs) != len(own) - 1):
            raise HarkenError(
                "codecs needs a distortion, and names one for each model but the first."
            )
        super().__init__(len(own[0].log_prior))
        self.members, self.stride = nn.ModuleList(own), own[0].stride
        self.codecs = list(map(codec_name, codecs))
        self.logits = nn.Parameter(torch.zeros(classes, len(own)))
        self.ramp = Ramp() if per_frame else None
        self.register_buffer("class_of", torch.zeros(len(self.log_prior), dtype=torch.int64))
        numbers = torch.tensor([list(CODECS).index(name) for name in self.codecs])
        self.register_buffer("codec_numbers", numbers, persistent=False)
        self.log_prior.copy_(own[0].log_prior)

    def forward(self, features: Tensor, lengths: Tensor) -> Tensor:
        return self.weigh(self.member_scores(features, lengths), features).logsumexp(0)

    def member_scores(self, features: Tensor, lengths: Tensor) -> Tensor:
        """(members, batch, frames, states)."""
        return torch.stack([member(self.heard(features), lengths) for member in self.members])

    def heard(self, features: Tensor) -> Tensor:
        """The features that the members take."""
        return features[..., :-DISTORTION_COLUMNS] if self.ramp else features

    def weigh(self, scores: Tensor, features: Tensor) -> Tensor:
        """The members' scores with their log weights added."""
        logits = self.logits.T[:, None, None].to(scores.dtype)
        if self.ramp:
            logits = logits + self._frame_weights(features[:, :: self.stride]).log()[..., None]
        return scores + logits.log_softmax(0)[..., self.class_of]

    @torch.no_grad()
    def set_share(self, share: Tensor) -> None:
        """For each class, the weight of all models but the first, which they share equally."""
        self.logits.zero_()
        # The ramp already shares out the others' part.
        others = 1 if self.ramp else max(1, len(self.members) - 1)
        self.logits[:, 1:] = share.logit(_LEAST_WEIGHT)[:, None] - math.log(others)

    @property
    def share(self) -> Tensor:
        return 1 - self.logits.detach()[:, : 2 if self.ramp else None].softmax(1)[:, 0]

    def _frame_weights(self, features: Tensor) -> Tensor:
        assert self.ramp
        distorted, others = self.ramp(features[..., -2]), len(self.members) - 1
        own = torch.ones_like(distorted).expand(others, -1, -1)
        if self.codecs:
            # Audio of a codec that has no model, or of an unknown one, is scored by them all.
            matches = features[..., -1] == self.codec_numbers[:, None, None]
            own = (matches | ~matches.any(0)).to(own.dtype)
        weights = torch.cat([1 - distorted[None], distorted * own / own.sum(0)])
        return weights.clamp_min(torch.finfo(weights.dtype).tiny)

    def describe(self) -> dict[str, Any]:
        members = [{"kind": m.kind, **m.describe()} for m in self.members if isinstance(m, Scorer)]
        shape = {"classes": len(self.logits), "per_frame": bool(self.ramp), "codecs": self.codecs}
        return {"members": members, **shape}
