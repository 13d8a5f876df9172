"""Connectionist temporal classification (Graves et al. 2006) as a graph like any other."""

import math
from collections.abc import Sequence
from itertools import groupby

import torch
from torch import Tensor

from harken import functional as F


def ctc_graph(labels: Sequence[int], blank: int) -> F.Graph:
    """Every way to spread the labels over frames, with blanks between and around them."""
    emission = [blank, *(column for label in labels for column in (label, blank))]
    states = len(emission)
    arcs = [
        (state, state + step)
        for state in range(states)
        for step in (0, 1, 2)
        if state + step < states and (step < 2 or emission[state] != emission[state + 2])
    ]
    initial, final = torch.full((2, 1, states), -math.inf, dtype=torch.float64)
    initial[:, :2] = final[:, -2:] = 0
    source, target = torch.tensor(arcs).T[:, None]
    weight = torch.zeros(1, len(arcs), dtype=torch.float64)
    return F.Graph(torch.tensor([emission]), source, target, weight, initial, final)


def greedy_labels(scores: Tensor, lengths: Tensor, blank: int) -> list[list[int]]:
    """The best column of each frame, without repeats and blanks."""
    rows = zip(scores.argmax(-1).tolist(), lengths.tolist(), strict=True)
    return [[label for label, _ in groupby(row[:length]) if label != blank] for row, length in rows]
