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
    gmm: Gmm, hmm: Hmm, projected: Tensor, lengths: Tensor, graph: F.Graph
) -> tuple[Statistics, Tensor]:
    """Baum-Welch statistics of a batch, and each frame's likeliest state, or -1 if it has none."""
    graph = hmm.with_transitions(graph)
    total, occupancy, arc_counts = F.forward_backward(gmm.score(projected), lengths, graph)
    moments = F.mixture_moments(projected, occupancy, gmm.coefficients(torch.float64))
    statistics = Statistics(
        moments, hmm.count_self_loops(graph, arc_counts), total.nan_to_num(neginf=0).sum()
    )
    share, states = occupancy.max(-1)
    return statistics, torch.where(share > 0, states, -1)


@torch.no_grad()
def aligned_moments(gmm: Gmm, projected: Tensor, states: Tensor) -> Tensor:
    """The moments when each frame belongs to one state, or with -1 to none."""
    return F.mixture_moments(projected, states, gmm.coefficients(torch.float64))
