"""Losses that say how well a recogniser's scores fit a transcript. Each is a sum over frames."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, TypeAlias

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.common.options import Options
from harken.common.registry import Registry, require_subclass
from harken.enhance import Bounded
from harken.errors import HarkenError, unknown
from harken.recognizer.decoder_objectives import DECODER, DecoderObjective, StateDistance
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
    """A loss for a recogniser that scores frames. A subclass defines `forward`, a sum over frames.

    It gets the model, the batch's `scores` and their `lengths` in `evidence`, and the transcripts'
    `graph` and `alignment` in `supervision`. Tuning also trains any parameters of its own.

    Args:
        paths: Whether `fit` takes the "best" alignment, or sums over "all".
        options: Of the class that `options_type` names.

    >>> class CrossEntropy(Objective):
    ...     def forward(self, model, evidence, supervision):
    ...         posteriors = (evidence.scores + model.log_prior).log_softmax(-1)
    ...         return -supervision.alignment.pick(posteriors).sum()
    """

    options_type: ClassVar[type[Options]] = Options

    def __init__(self, paths: Paths = "best", options: Any = None) -> None:
        super().__init__()
        self.paths, self.options = paths, options or self.options_type()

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

    def __init__(self, paths: Paths = "all", options: Any = None) -> None:
        super().__init__("all", options)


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

    def __init__(self, paths: Paths = "best", scale: float = 0.3, options: Any = None) -> None:
        super().__init__(paths, options)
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


OBJECTIVES = Registry[Any](
    "objective",
    "harken.objectives",
    lambda thing, _name: require_subclass(thing, (Objective, DecoderObjective)),
    {
        "likelihood": Likelihood,
        "logdet": LogDeterminant,
        "posterior": Posterior,
        "mmi": Mmi,
        "ctc": Ctc,
    },
    reserved=(DECODER, "signal"),
)


def make_objective(name: str | Mapping[str, Any], paths: Paths = "best") -> Objective:
    name, options = _name_and_options(name)
    if name == DECODER or not issubclass(kind := OBJECTIVES.find(name), Objective):
        raise HarkenError(f"objective={name} is for an attention decoder, such as Whisper's.")
    return kind(paths, **_keywords(kind, options))


def make_decoder_objective(name: str | Mapping[str, Any]) -> DecoderObjective:
    name, options = _name_and_options(name)
    kind = StateDistance if name == DECODER else OBJECTIVES.has(name) and OBJECTIVES[name]
    if not (kind and issubclass(kind, DecoderObjective)):
        plugins = [n for n, own in OBJECTIVES.items() if issubclass(own, DecoderObjective)]
        raise unknown("objective for Whisper", name, (DECODER, "signal", *plugins))
    return kind(**_keywords(kind, options))


def _name_and_options(given: str | Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    if not isinstance(name := options.pop("name", None), str):
        raise HarkenError(f"Name the objective, as in objective=posterior. {given!r} has no name.")
    return name, options


def _keywords(kind: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The constructor of a class without options need not take any."""
    parsed = kind.options_type.parse(options)
    return {} if kind.options_type is Options else {"options": parsed}
