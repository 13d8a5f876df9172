"""Sums and maxima over all paths through sparse graphs, for a batch of utterances.

Time grows with frames x arcs and memory with frames x states. An utterance with no path, such as
one too short for its transcript, gets the total -inf and no occupancy, path or gradient.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from harken.common import limits
from harken.errors import HarkenError
from harken.functional.dispatch import at_least_float32, use_kernel
from harken.functional.sequences import zero_padding
from harken.kernels import trellis as fused


class Graph(NamedTuple):
    """A batch of graphs whose states each emit one frame. Weights are float64 logarithms."""

    emission: Tensor  # (batch, states): the column of the scores that each state reads
    source: Tensor  # (batch, arcs)
    target: Tensor  # (batch, arcs)
    weight: Tensor  # (batch, arcs)
    initial: Tensor  # (batch, states)
    final: Tensor  # (batch, states)

    @classmethod
    def stack(cls, graphs: Sequence["Graph"]) -> "Graph":
        """Join graphs into one batch, padded with unreachable states and arcs."""
        fields = []
        for parts in zip(*graphs, strict=True):
            rows = [row for part in parts for row in part]
            padding = -torch.inf if rows[0].is_floating_point() else 0
            fields.append(pad_sequence(rows, batch_first=True, padding_value=padding))
        return cls(*fields)

    def to(self, device: torch.device) -> "Graph":
        return Graph(*(field.to(device) for field in self))


class Posteriors(NamedTuple):
    total: Tensor  # (batch,): the log of the summed weight of all paths
    occupancy: Tensor  # like the scores: the probability that a frame reads each column
    arc_counts: Tensor  # (batch, arcs): how often each arc is expected to be taken


class BestPath(NamedTuple):
    total: Tensor  # (batch,)
    states: Tensor  # (batch, frames): states of the graph, and -1 where there is no path


@torch.no_grad()
def forward_backward(scores: Tensor, lengths: Tensor, graph: Graph) -> Posteriors:
    """Posteriors of a graph under (batch, frames, columns) log-likelihoods.

    Args:
        scores: (batch, frames, columns) log-likelihoods.
        lengths: The (batch,) frames of each utterance.
        graph: A graph for each utterance, such as a recogniser's `graph(texts)`.

    Returns:
        The (batch,) log-sum over all paths, each column's (batch, frames, columns) share of each
        frame, and how often each of the (batch, arcs) is taken.

    >>> from harken.search import ctc_graph
    >>> scores = torch.tensor([[[0.1, 0.9], [0.8, 0.2]]]).log()  # of a blank and of one label
    >>> forward_backward(scores, torch.tensor([2]), ctc_graph([1], blank=0))[1][0, 0]
    tensor([0.0217, 0.9783])
    """
    scores = _within_limit(scores, graph)
    if use_kernel(scores, "trellis"):
        return Posteriors(*fused.forward_backward(scores, *_checked(scores, lengths, graph)))
    emitted, alphas, ending = _recursion(scores, lengths, graph, best_only=False)
    total = ending.logsumexp(1)
    occupancy, arc_counts = torch.zeros_like(scores), torch.zeros_like(graph.weight)
    posterior = _share(ending, total[:, None])
    for t in reversed(range(scores.shape[1])):
        active = (t < lengths)[:, None]
        occupancy[:, t].scatter_add_(1, graph.emission, (posterior * active).to(scores.dtype))
        if t:
            through = alphas[t - 1].gather(1, graph.source) + graph.weight
            arriving = (alphas[t] - emitted[:, t]).gather(1, graph.target)
            flow = torch.where(
                active, posterior.gather(1, graph.target) * _share(through, arriving), 0
            )
            arc_counts += flow
            earlier = torch.zeros_like(posterior).scatter_add_(1, graph.source, flow)
            posterior = torch.where(active, earlier, posterior)
    return Posteriors(total, occupancy, arc_counts)


@torch.no_grad()
def viterbi(scores: Tensor, lengths: Tensor, graph: Graph) -> BestPath:
    """The best path through a graph under (batch, frames, columns) log-likelihoods.

    Args:
        scores: (batch, frames, columns) log-likelihoods.
        lengths: The (batch,) frames of each utterance.
        graph: A graph for each utterance, such as a recogniser's `graph(texts)`.

    Returns:
        Its (batch,) log score, and its (batch, frames) states, with -1 where there is none.

    >>> from harken.search import ctc_graph
    >>> scores = torch.tensor([[[0.1, 0.9], [0.8, 0.2]]]).log()  # of a blank and of one label
    >>> viterbi(scores, torch.tensor([2]), ctc_graph([1], blank=0))[1]
    tensor([[1, 2]])
    """
    scores = _within_limit(scores, graph)
    if use_kernel(scores, "trellis"):
        return BestPath(*fused.viterbi(scores, *_checked(scores, lengths, graph)))
    _, alphas, ending = _recursion(scores, lengths, graph, best_only=True)
    total, state = ending.max(1, keepdim=True)
    path = lengths.new_full(scores.shape[:2], -1)
    for t in reversed(range(scores.shape[1])):
        active = (t < lengths)[:, None] & total.isfinite()
        path[:, t : t + 1] = torch.where(active, state, -1)
        if t:
            through = alphas[t - 1].gather(1, graph.source) + graph.weight
            arc = torch.where(graph.target == state, through, -torch.inf).argmax(1, keepdim=True)
            state = torch.where(active, graph.source.gather(1, arc), state)
    return BestPath(total[:, 0], path)


def total_log_likelihood(scores: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    """The (batch,) log-sum over all paths, differentiable to the scores and the arc weights.

    Args:
        scores: (batch, frames, columns) log-likelihoods.
        lengths: The (batch,) frames of each utterance.
        graph: A graph for each utterance, such as a recogniser's `graph(texts)`.

    >>> from harken.search import ctc_graph
    >>> scores = torch.tensor([[[0.1, 0.9], [0.8, 0.2]]]).log()  # of a blank and of one label
    >>> total_log_likelihood(scores, torch.tensor([2]), ctc_graph([1], blank=0)).exp()
    tensor([0.9200])
    """
    return _TotalLogLikelihood.apply(scores, graph.weight, lengths, graph)


class _TotalLogLikelihood(torch.autograd.Function):
    """The posteriors are the gradient, so the recursion needs no tape."""

    @staticmethod
    def forward(ctx: Any, scores: Tensor, _: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
        total, occupancy, arc_counts = forward_backward(scores, lengths, graph)
        ctx.save_for_backward(occupancy, arc_counts)
        return total.to(occupancy.dtype)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        occupancy, arc_counts = ctx.saved_tensors
        return grad[:, None, None] * occupancy, grad[:, None] * arc_counts, None, None


def _recursion(
    scores: Tensor, lengths: Tensor, graph: Graph, best_only: bool
) -> tuple[Tensor, list[Tensor], Tensor]:
    """Each state's scores, its forward weight at each frame, and its weight as the last state."""
    columns = graph.emission[:, None].expand(-1, scores.shape[1], -1)
    emitted = zero_padding(scores, lengths).gather(2, columns).double()
    nowhere = torch.full_like(graph.initial, -torch.inf)
    alphas, arriving, ending = [], graph.initial, nowhere
    for t in range(scores.shape[1]):
        alphas.append(arriving + emitted[:, t])
        ending = torch.where((lengths == t + 1)[:, None], alphas[t] + graph.final, ending)
        through = alphas[t].gather(1, graph.source) + graph.weight
        arriving = nowhere.scatter_reduce(1, graph.target, through, "amax")
        if not best_only:
            shares = _share(through, arriving.gather(1, graph.target))
            arriving = (
                arriving + torch.zeros_like(nowhere).scatter_add(1, graph.target, shares).log()
            )
    return emitted, alphas, ending


def _within_limit(scores: Tensor, graph: Graph) -> Tensor:
    frames, states = scores.shape[1], graph.emission.shape[1]
    if frames * states > limits.TRELLIS_CELLS:
        raise HarkenError(
            f"An utterance of {frames} frames and {states} states is too long to align. Cut the "
            "recording into pieces of a few minutes, by offset and duration."
        )
    return at_least_float32(scores)


def _share(part: Tensor, whole: Tensor) -> Tensor:
    return torch.where(whole > -torch.inf, torch.exp(part - whole), 0)


def _checked(scores: Tensor, lengths: Tensor, graph: Graph) -> list[Tensor]:
    """The kernels index without bounds checks, so a graph that does not fit must stop here."""
    states = graph.emission.shape[1]
    bounds = (
        (lengths, scores.shape[1] + 1),
        (graph.emission, scores.shape[2]),
        (graph.source, states),
        (graph.target, states),
    )
    fits = all(len(index) == len(scores) for index, _ in bounds)
    # All in one, since a GPU must wait for each answer.
    outside = torch.cat([(index.clamp(0, limit - 1) != index).flatten() for index, limit in bounds])
    found = outside.any()
    if not fits or (not found.is_meta and found):
        raise IndexError(f"The graph or lengths do not fit scores shaped {tuple(scores.shape)}.")
    return [*(index.long() for index, _ in bounds), *(weights.double() for weights in graph[3:])]
