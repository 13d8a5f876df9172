"""Forward-backward and Viterbi on sparse graphs, an utterance at a time, in float64."""

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken.kernels.elementary import exp, log
from harken.kernels.lanes import as_vectors
from harken.kernels.runtime import fused_operator, helper, kernel

_NEGLIGIBLE = 1e-18


@helper
def _unpadded(source: ndarray, target: ndarray, weight: ndarray) -> tuple[ndarray, ...]:
    """The arcs before the padding. Unsigned indices spare numba's test for negative ones."""
    count = len(weight)
    while count and weight[count - 1] == -np.inf:
        count -= 1
    return source[:count].view(np.uint64), target[:count].view(np.uint64), weight[:count]


@helper
def _arrivals(
    scores: ndarray, column: ndarray, arcs: tuple[ndarray, ...], initial: ndarray, best_only: bool
) -> ndarray:
    """The log-weight of all paths, or the best, into each state at each frame, with its score."""
    source, target, weight = arcs
    alpha = np.full((len(scores), len(column)), -np.inf)
    shares, sums = np.zeros(len(weight) + 8), np.zeros(len(column) + 8)
    share_vectors, sum_vectors = as_vectors(shares), as_vectors(sums)
    for state in range(len(column)):
        alpha[0, state] = initial[state] + scores[0, column[state]]
    for t in range(1, len(scores)):
        before, now, score = alpha[t - 1], alpha[t], scores[t]
        for arc in range(len(weight)):
            through = shares[arc] = before[source[arc]] + weight[arc]
            best = now[target[arc]]
            now[target[arc]] = through if through > best else best
        if not best_only:
            for arc in range(len(weight)):
                shares[arc] -= now[target[arc]]
            shares[len(weight) :] = 0.0
            for i in range(len(share_vectors)):
                share_vectors[i] = exp(share_vectors[i])
            sums[:] = _NEGLIGIBLE
            for arc in range(len(weight)):
                sums[target[arc]] += shares[arc]
            for i in range(len(sum_vectors)):
                sum_vectors[i] = log(sum_vectors[i])
        for state in range(len(column)):
            now[state] += sums[state] + score[column[state]]
    return alpha


@kernel
def _forward_backward(
    start: int,
    stop: int,
    scores: ndarray,
    lengths: ndarray,
    emission: ndarray,
    sources: ndarray,
    targets: ndarray,
    weights: ndarray,
    initial: ndarray,
    final: ndarray,
    total: ndarray,
    occupancy: ndarray,
    arc_counts: ndarray,
) -> None:
    posterior, earlier = np.empty(emission.shape[1]), np.empty(emission.shape[1])
    for b in range(start, stop):
        total[b] = -np.inf
        if lengths[b] == 0:
            continue
        score, column = scores[b, : lengths[b]], emission[b].view(np.uint64)
        source, target, weight = arcs = _unpadded(sources[b], targets[b], weights[b])
        alpha = _arrivals(score, column, arcs, initial[b], False)
        for state in range(len(column)):
            total[b] = np.logaddexp(total[b], alpha[-1, state] + final[b, state])
        if total[b] == -np.inf:
            continue
        for state in range(len(column)):
            posterior[state] = np.exp(alpha[-1, state] + final[b, state] - total[b])
        for t in range(len(score) - 1, -1, -1):
            for state in range(len(column)):
                earlier[state] = 0.0
                if posterior[state] > _NEGLIGIBLE:
                    occupancy[b, t, column[state]] += posterior[state]
            for arc in range(len(weight) if t else 0):
                head = target[arc]
                if posterior[head] > _NEGLIGIBLE:
                    through = alpha[t - 1, source[arc]] + weight[arc] + score[t, column[head]]
                    flow = posterior[head] * np.exp(through - alpha[t, head])
                    earlier[source[arc]] += flow
                    arc_counts[b, arc] += flow
            posterior, earlier = earlier, posterior


@kernel
def _viterbi(
    start: int,
    stop: int,
    scores: ndarray,
    lengths: ndarray,
    emission: ndarray,
    sources: ndarray,
    targets: ndarray,
    weights: ndarray,
    initial: ndarray,
    final: ndarray,
    total: ndarray,
    path: ndarray,
) -> None:
    for b in range(start, stop):
        total[b], state = -np.inf, 0
        if lengths[b] == 0:
            continue
        score, column = scores[b, : lengths[b]], emission[b].view(np.uint64)
        source, target, weight = arcs = _unpadded(sources[b], targets[b], weights[b])
        alpha = _arrivals(score, column, arcs, initial[b], True)
        for last in range(len(column)):
            if alpha[-1, last] + final[b, last] > total[b]:
                total[b], state = alpha[-1, last] + final[b, last], last
        if total[b] == -np.inf:
            continue
        for t in range(len(score) - 1, -1, -1):
            path[b, t], head, best = state, np.uint64(state), -np.inf
            for arc in range(len(weight) if t else 0):
                if target[arc] == head and alpha[t - 1, source[arc]] + weight[arc] > best:
                    best, state = alpha[t - 1, source[arc]] + weight[arc], sources[b, arc]


def _allocate_posteriors(scores: Tensor, *graph: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    weight = graph[4]
    return (
        weight.new_empty(scores.shape[0]),
        scores.new_zeros(scores.shape),
        weight.new_zeros(weight.shape),
    )


def _allocate_path(scores: Tensor, *_: Tensor) -> tuple[Tensor, Tensor]:
    return (
        scores.new_empty(scores.shape[0], dtype=torch.float64),
        scores.new_full(scores.shape[:2], -1, dtype=torch.int64),
    )


_INPUTS = (
    "Tensor scores, Tensor lengths, Tensor emission, Tensor source, Tensor target,"
    " Tensor weight, Tensor initial, Tensor final"
)
forward_backward = fused_operator(
    f"forward_backward({_INPUTS}) -> (Tensor, Tensor, Tensor)",
    _forward_backward,
    _allocate_posteriors,
    gpu="trellis",
)
viterbi = fused_operator(
    f"viterbi({_INPUTS}) -> (Tensor, Tensor)", _viterbi, _allocate_path, gpu="trellis"
)
