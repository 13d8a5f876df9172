"""Connectionist temporal classification (Graves et al. 2006) as a graph like any other."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby

import torch
from torch import Tensor

from harken import functional as F


def ctc_graph(labels: Sequence[int], blank: int) -> F.Graph:
    """Every way to spread the labels over frames, with blanks between and around them."""
    emission = [blank, *(column for label in labels for column in (label, blank))]
    states, arcs = len(emission), _arcs_along(emission, 0)
    initial, final = torch.full((2, 1, states), -math.inf, dtype=torch.float64)
    initial[:, :2] = final[:, -2:] = 0
    source, target = torch.tensor(arcs).T[:, None]
    weight = torch.zeros(1, len(arcs), dtype=torch.float64)
    return F.Graph(torch.tensor([emission]), source, target, weight, initial, final)


def greedy_labels(scores: Tensor, lengths: Tensor, blank: int) -> list[list[int]]:
    """The best column of each frame, without repeats and blanks."""
    rows = zip(scores.argmax(-1).tolist(), lengths.tolist(), strict=True)
    return [labels_of_path(row[:length], blank) for row, length in rows]


def labels_of_path(columns: Sequence[int], blank: int) -> list[int]:
    """Without repeats and blanks."""
    return [label for label, _ in groupby(columns) if label != blank]


def ctc_word_loop(
    words: Mapping[tuple[int, ...], float],
    letters: Mapping[int, float],
    unknown: float,
    separator: int,
    blank: int,
) -> F.Graph:
    """Any sequence of words, each with its log weight.

    A word outside `words` weighs `unknown` plus the weights of its `letters`.
    """
    emission, arcs = [blank, separator], [(a, b, 0.0) for a in (0, 1) for b in (0, 1)]
    starts, ends = dict[int, float](), list[int]()
    for word, weight in words.items():
        first = len(emission)
        emission += (column for label in word for column in (label, blank))
        arcs += ((source, target, 0.0) for source, target in _arcs_along(emission, first))
        starts[first] = weight
        ends += len(emission) - 2, len(emission) - 1

    pause = len(emission)  # the blank within an unknown word
    emission += blank, *letters
    spelling = range(pause, len(emission))
    for state, weight in enumerate([0.0, *letters.values()], pause):
        arcs += ((before, state, weight * (before != state)) for before in spelling)
    starts |= {n: unknown + weight for n, weight in enumerate(letters.values(), pause + 1)}
    ends += spelling

    arcs += ((between, state, weight) for state, weight in starts.items() for between in (0, 1))
    arcs += ((state, 1, 0.0) for state in ends)
    initial, final = torch.full((2, 1, len(emission)), -math.inf, dtype=torch.float64)
    initial[0, [0, 1, *starts]] = initial.new_tensor([0, 0, *starts.values()])
    final[0, [0, 1, *ends]] = 0
    source, target, weights = initial.new_tensor(arcs).T.contiguous()[:, None]
    return F.Graph(torch.tensor([emission]), source.long(), target.long(), weights, initial, final)


def _arcs_along(emission: Sequence[int], first: int) -> list[tuple[int, int]]:
    """From state `first` on: stay, go to the next, or skip a blank between unlike labels."""
    return [
        (state, state + step)
        for state in range(first, len(emission))
        for step in (0, 1, 2)
        if state + step < len(emission) and (step < 2 or emission[state] != emission[state + 2])
    ]
