"""Graphs of HMM states, and their forms for the trellis and the beam search."""

from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray

from harken import functional as F

JUNCTION = -1


class StateGraph(NamedTuple):
    """Emitting states and junctions. Paths start at junction 0 and end at a junction.

    The weights leave out the HMM's own transitions, which change in training.
    """

    emission: ndarray
    node: ndarray  # of the phone graph
    final: ndarray
    lookahead: ndarray
    source: ndarray  # sorted
    target: ndarray
    weight: ndarray
    word: ndarray

    def first_arcs(self) -> ndarray:
        return np.searchsorted(self.source, np.arange(len(self.emission) + 1))

    def without_junctions(self) -> F.Graph:
        """A batch of one, where each way through a junction has become an arc."""
        emits = self.emission != JUNCTION
        number = np.cumsum(emits) - 1
        initial, final = np.full((2, emits.sum()), -np.inf)
        starting = self.source == 0
        np.logaddexp.at(initial, number[self.target[starting]], self.weight[starting])

        direct = np.flatnonzero(emits[self.source] & emits[self.target])
        entering = np.flatnonzero(~emits[self.target])
        junction = self.target[entering]
        ending = self.weight[entering] + self.final[junction]
        np.logaddexp.at(final, number[self.source[entering]], ending)

        first = self.first_arcs()
        ways_out = first[junction + 1] - first[junction]
        into = np.repeat(entering, ways_out)
        out_of = np.arange(len(into)) + np.repeat(first[junction + 1] - ways_out.cumsum(), ways_out)
        source = number[np.concatenate([self.source[direct], self.source[into]])]
        target = number[np.concatenate([self.target[direct], self.target[out_of]])]
        weight = np.concatenate([self.weight[direct], self.weight[into] + self.weight[out_of]])
        fields = (self.emission[emits], source, target, weight, initial, final)
        return F.Graph(*(torch.from_numpy(field)[None] for field in fields))
