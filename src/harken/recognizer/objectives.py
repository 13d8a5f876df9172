"""Losses that say how well state scores fit a transcript."""

import math

import torch
from torch import Tensor, nn

from harken.errors import unknown
from harken.search import Alignment


class Objective(nn.Module):
    """Maps scores, the log prior of the states and an alignment to a loss summed over frames."""


class Likelihood(Objective):
    """The negative log-likelihood of the aligned states (Kleinschmidt 2010, section 5.2.1).

    It also falls when features merely shrink towards the model's means, so run to convergence it
    switches enhancement off.
    """

    def forward(self, scores: Tensor, log_prior: Tensor, alignment: Alignment) -> Tensor:
        return -alignment.pick(scores).sum()


class Posterior(Objective):
    """The cross-entropy of the aligned states under softmax(scale * scores + log prior)."""

    def __init__(self, scale: float = 0.3) -> None:
        super().__init__()
        self.log_scale = nn.Parameter(torch.tensor(math.log(scale)))

    def forward(self, scores: Tensor, log_prior: Tensor, alignment: Alignment) -> Tensor:
        logits = self.log_scale.exp() * scores + log_prior
        return -alignment.pick(logits.log_softmax(-1)).sum()


OBJECTIVES: dict[str, type[Objective]] = {"likelihood": Likelihood, "posterior": Posterior}


def make_objective(name: str) -> Objective:
    if name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return OBJECTIVES[name]()
