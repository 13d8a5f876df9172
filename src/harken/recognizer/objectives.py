"""Losses that say how well a recogniser's scores fit a transcript. Each is a sum over frames."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance import Bounded
from harken.errors import HarkenError, unknown
from harken.search import Alignment

# The transcript's one best path, which stays fixed between alignments, or the sum over all.
Paths = Literal["best", "all"]
# An objective's name, or a mapping of its `name` and options. None is the recogniser's default.
ObjectiveSpec: TypeAlias = str | Mapping[str, Any] | None

_COVARIANCE_RIDGE = 1e-4
_MAX_SCALE = 4


class Evidence(NamedTuple):
    inputs: Tensor  # what the acoustic model was given
    input_lengths: Tensor
    scores: Tensor
    lengths: Tensor
    snr: Tensor | None = None  # as an enhancer estimated it


class Supervision(NamedTuple):
    graph: F.Graph
    alignment: Alignment


class Model(Protocol):
    @property
    def log_prior(self) -> Tensor | float: ...

    def competitors(self) -> F.Graph: ...


class Objective(nn.Module):
    def __init__(self, paths: Paths = "best") -> None:
        super().__init__()
        self.paths = paths

    def forward(self, model: Model, evidence: Evidence, supervision: Supervision) -> Tensor:
        raise NotImplementedError

    def fit(self, scores: Tensor, lengths: Tensor, supervision: Supervision) -> Tensor:
        """The summed log score of the transcripts."""
        graph, alignment = supervision
        if self.paths == "best":
            return alignment.pick(scores).sum()
        return torch.where(
            alignment.usable, F.total_log_likelihood(scores, lengths, graph), 0
        ).sum()


class Likelihood(Objective):
    """The negative log-likelihood of the transcript (Kleinschmidt 2010, 5.4 and 5.7).

    It also falls when features merely shrink towards the model's means, so run to convergence it
    switches enhancement off.
    """

    def forward(self, model: Model, evidence: Evidence, supervision: Supervision) -> Tensor:
        return -self.fit(evidence.scores, evidence.lengths, supervision)


class Ctc(Likelihood):
    """The CTC loss, which is the likelihood summed over all paths."""

    def __init__(self, paths: Paths = "all") -> None:
        super().__init__("all")


class LogDeterminant(Likelihood):
    """The likelihood, less half the log-determinant of the features' covariance in each frame.

    For a linear map that term is the Jacobian, so shrinking the features no longer pays.
    """

    def forward(self, model: Model, evidence: Evidence, supervision: Supervision) -> Tensor:
        if evidence.inputs.dim() != 3:
            raise HarkenError("objective=logdet needs a model that takes features.")
        spread = log_det_covariance(
            evidence.inputs, evidence.input_lengths * supervision.alignment.usable
        )
        likelihood = super().forward(model, evidence, supervision)
        return likelihood - supervision.alignment.mask.sum() * spread / 2


class _Scaled(Objective):
    """Frames are far from independent, so their scores count only by a learned scale.

    It depends on the SNR. Otherwise clean audio would have the features stretched to sharpen it.
    """

    def __init__(self, paths: Paths = "best", scale: float = 0.3) -> None:
        super().__init__(paths)
        self.scale = Bounded(scale, 0, _MAX_SCALE, by_snr=True)

    def scaled_scores(self, evidence: Evidence) -> Tensor:
        scores = evidence.scores
        return scores * self.scale(
            scores.new_zeros(1, 1, 1) if evidence.snr is None else evidence.snr
        )


class Posterior(_Scaled):
    """The cross-entropy of the transcript's states under softmax(scale * scores + log prior)."""

    def forward(self, model: Model, evidence: Evidence, supervision: Supervision) -> Tensor:
        logits = self.scaled_scores(evidence) + model.log_prior
        return -self.fit(logits.log_softmax(-1), evidence.lengths, supervision)


class Mmi(_Scaled):
    """Sequence MMI: the transcript against every sequence of phones, with transitions in both."""

    def forward(self, model: Model, evidence: Evidence, supervision: Supervision) -> Tensor:
        scores, lengths = self.scaled_scores(evidence), evidence.lengths
        anything = F.Graph(*(field.expand(len(scores), -1) for field in model.competitors()))
        total = F.total_log_likelihood(scores, lengths, anything)
        return torch.where(supervision.alignment.usable, total, 0).sum() - self.fit(
            scores, lengths, supervision
        )


def log_det_covariance(features: Tensor, lengths: Tensor) -> Tensor:
    """Of all frames in a batch, pooled."""
    frames, values = lengths.sum().clamp_min(1), F.zero_padding(features, lengths).double()
    centred = F.zero_padding(values - values.sum((0, 1)) / frames, lengths).flatten(0, 1)
    ridge = _COVARIANCE_RIDGE * torch.eye(features.shape[-1], device=features.device)
    return torch.linalg.slogdet(centred.T @ centred / frames + ridge).logabsdet.to(features.dtype)


OBJECTIVES: dict[str, type[Objective]] = {
    "likelihood": Likelihood,
    "logdet": LogDeterminant,
    "posterior": Posterior,
    "mmi": Mmi,
    "ctc": Ctc,
}


def make_objective(name: str, paths: Paths = "best") -> Objective:
    if name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return OBJECTIVES[name](paths)
