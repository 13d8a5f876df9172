"""Brute-force enumeration of the paths through a graph."""

import math

import torch

from harken import functional as F


def random_graph(states, arcs, columns):
    def weights(count, missing):
        values = torch.randn(1, count, dtype=torch.float64)
        return values.masked_fill(torch.rand(1, count) < missing, -math.inf)

    return F.Graph(
        torch.randint(columns, (1, states)),
        torch.randint(states, (1, arcs)),
        torch.randint(states, (1, arcs)),
        weights(arcs, 0.1),
        weights(states, 0.4),
        weights(states, 0.4),
    )


def all_paths(scores, graph):
    """(log-weight, states, arcs) of every complete path, for one utterance."""
    emission, source, target, weight, initial, final = (field[0].tolist() for field in graph)
    scores = scores.tolist()
    paths = [(w + scores[0][emission[s]], [s], []) for s, w in enumerate(initial) if scores]
    for frame in scores[1:]:
        paths = [
            (total + weight[a] + frame[emission[target[a]]], [*states, target[a]], [*arcs, a])
            for total, states, arcs in paths
            for a in range(len(source))
            if source[a] == states[-1] and total > -math.inf
        ]
    ended = [(total + final[states[-1]], states, arcs) for total, states, arcs in paths]
    return [path for path in ended if path[0] > -math.inf]
