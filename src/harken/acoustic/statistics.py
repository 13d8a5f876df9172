"""The E step: statistics that add up across batches and processes."""

from dataclasses import dataclass

import torch
from torch import Tensor

from harken import functional as F
from harken.acoustic.gmm import Gmm
from harken.search import Hmm


@dataclass(frozen=True)
class Statistics:
    """Sums in float64."""

    moments: Tensor  # (states, components, 1 + 2 * dims): of 1, x and x^2, by responsibility
    self_loops: Tensor  # (states,)
    log_likelihood: Tensor

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.moments + other.moments,
            self.self_loops + other.self_loops,
            self.log_likelihood + other.log_likelihood,
        )

    @property
    def occupancy(self) -> Tensor:
        """Frames in each state."""
        return self.moments[..., 0].sum(1)


@torch.no_grad()
def gather_statistics(
    gmm: Gmm, hmm: Hmm, features: Tensor, lengths: Tensor, graph: F.Graph
) -> tuple[Statistics, Tensor]:
    """Baum-Welch statistics of a batch, and which utterances had a path through their graph."""
    graph = hmm.with_transitions(graph)
    total, occupancy, arc_counts = F.forward_backward(gmm(features), lengths, graph)
    usable = total.isfinite()
    moments = F.mixture_moments(features, occupancy, gmm.coefficients(torch.float64))
    return Statistics(moments, hmm.count_self_loops(graph, arc_counts), total[usable].sum()), usable
