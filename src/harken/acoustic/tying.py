"""Tying triphone states by decision trees (Young, Odell and Woodland 1994).

The questions are sets of phones, found by clustering how the phones sound.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, count
from typing import Any

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken import functional as F
from harken.search import SILENCE, Hmm
from harken.search.tree import Tree, look_up


class ContextStatistics:
    """Additive moments for each (root, left phone, right phone) that alignments have shown."""

    def __init__(self, hmm: Hmm) -> None:
        self.hmm = hmm
        self.moments: dict[tuple[int, int, int], ndarray] = {}

    def add(self, features: Tensor, states: Tensor) -> None:
        mask, phones = states >= 0, len(self.hmm.phones)
        root, left, right = (part[mask] for part in contexts(self.hmm, states))
        keys, rows = ((root * phones + left) * phones + right).unique(return_inverse=True)
        terms = F.quadratic_terms(features[mask].double())
        sums = terms.new_zeros(len(keys), terms.shape[1]).index_add(0, rows, terms).cpu().numpy()
        for key, own in zip(keys.tolist(), sums, strict=True):
            triple = (key // phones**2, key // phones % phones, key % phones)
            self.moments[triple] = self.moments.get(triple, 0) + own

    def as_tensors(self) -> list[tuple[Tensor, Tensor]]:
        """The triples and their moments, or nothing if none has been seen."""
        rows = (list(self.moments), np.array(list(self.moments.values())))
        return [(torch.tensor(rows[0]), torch.from_numpy(rows[1]))] if self.moments else []

    @classmethod
    def joined(cls, hmm: Hmm, parts: Iterable[Sequence[Tensor]]) -> "ContextStatistics":
        """In an order that does not depend on how the data was shared out."""
        statistics, totals = cls(hmm), defaultdict[tuple[int, int, int], Any](int)
        for triples, moments in parts:
            for (root, left, right), own in zip(
                triples.tolist(), moments.cpu().numpy(), strict=True
            ):
                totals[root, left, right] += own
        statistics.moments = {triple: totals[triple] for triple in sorted(totals)}
        return statistics


def contexts(hmm: Hmm, states: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The root and the neighbouring phones of each of (batch, frames) aligned states."""
    silence, size = hmm.numbers[SILENCE], hmm.states_per_phone
    root = torch.where(states >= 0, hmm.root_of[states], silence * size)
    # A phone begins wherever the position falls back. Slots 0 and after the last stay silent.
    position = root % size
    begins = position < torch.nn.functional.pad(position, (1, -1), value=size)
    slot = begins.cumsum(1)
    said = root.new_full((len(states), states.shape[1] + 2), silence).scatter(1, slot, root // size)
    return root, said.gather(1, slot - 1), said.gather(1, slot + 1)


def grow_trees(statistics: ContextStatistics, states: int, least_frames: float) -> Hmm:
    """An HMM of at most `states` tied states. Silence ignores its context."""
    hmm = statistics.hmm
    keys, moments = np.array(list(statistics.moments)), np.array(list(statistics.moments.values()))
    floor = 0.01 * _variance(moments.sum(0), 1e-6)
    questions = [
        (side, asked) for side in (1, 2) for asked in _questions(keys, moments, hmm, side, floor)
    ]
    answers = np.array([np.isin(keys[:, side], asked) for side, asked in questions])
    nodes: list[dict] = [
        {"rows": np.flatnonzero(keys[:, 0] == root)} for root in range(len(hmm.trees))
    ]
    offers: list[tuple[float, int, int, dict]] = []
    order = count()

    def offer(node: dict) -> None:
        own = moments[node["rows"]]
        yes, whole = answers[:, node["rows"]] @ own, own.sum(0)
        gain = _likelihood(yes, floor) + _likelihood(whole - yes, floor) - _likelihood(whole, floor)
        gain[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < least_frames] = 0
        if gain.max() > 0:
            # Many questions make the same split, and rounding should not choose among them.
            first = np.argmax(gain > gain.max() * (1 - 1e-6))
            heapq.heappush(offers, (-gain.max(), next(order), int(first), node))

    for root, node in enumerate(nodes):
        if hmm.phones[root // hmm.states_per_phone] != SILENCE:
            offer(node)
    for _ in range(states - len(nodes)):
        if not offers:
            break
        *_, question, node = heapq.heappop(offers)
        rows, (side, asked) = node.pop("rows"), questions[question]
        yes, no = ({"rows": rows[answers[question, rows] == answer]} for answer in (True, False))
        phones = [hmm.phones[number] for number in asked]
        node.update(side="left" if side == 1 else "right", phones=phones, yes=yes, no=no)
        offer(yes)
        offer(no)

    numbers = count()

    def number(node: dict) -> Tree:
        if "rows" in node:
            return next(numbers)
        return node | {"yes": number(node["yes"]), "no": number(node["no"])}

    tied = Hmm(hmm.phones, hmm.states_per_phone, [number(root) for root in nodes]).to(
        hmm.root_of.device
    )
    tied.self_loop.copy_(hmm.self_loop[tied.root_of])
    return tied


def retie(states: Tensor, untied: Hmm, tied: Hmm) -> Tensor:
    """(batch, frames) aligned states of one HMM as those of another."""
    triples, rows = (
        torch.stack(contexts(untied, states), -1).flatten(0, 1).unique(dim=0, return_inverse=True)
    )
    names = tied.phones
    found = [
        look_up(tied.trees[root], names[left], names[right])
        for root, left, right in triples.tolist()
    ]
    return torch.where(states >= 0, states.new_tensor(found)[rows].view_as(states), -1)


def _questions(
    keys: ndarray, moments: ndarray, hmm: Hmm, side: int, floor: ndarray
) -> Iterator[list[int]]:
    """Every cluster met in merging the phones, by how they end (side 1) or begin (side 2)."""
    size = hmm.states_per_phone
    position = size - 1 if side == 1 else 0
    clusters: dict[tuple[int, ...], ndarray] = {
        (phone,): moments[keys[:, 0] == phone * size + position].sum(0)
        for phone in range(len(hmm.phones))
    }
    yield from map(list, clusters)
    while len(clusters) > 2:
        pairs = list(combinations(clusters, 2))
        first, second = (np.array([clusters[pair[i]] for pair in pairs]) for i in (0, 1))
        loss = (
            _likelihood(first, floor)
            + _likelihood(second, floor)
            - _likelihood(first + second, floor)
        )
        a, b = pairs[loss.argmin()]
        clusters[a + b] = clusters.pop(a) + clusters.pop(b)
        yield sorted(a + b)


def _variance(moments: ndarray, floor: ndarray | float) -> ndarray:
    mean, square = np.split(moments[..., 1:] / np.maximum(moments[..., :1], 1e-10), 2, -1)
    return np.maximum(square - mean**2, floor)


def _likelihood(moments: ndarray, floor: ndarray) -> ndarray:
    """Of frames under their own Gaussian, without the terms that no split changes."""
    return -moments[..., 0] / 2 * np.log(_variance(moments, floor)).sum(-1)
