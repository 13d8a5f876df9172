"""Left-to-right phone HMMs: which states a phone has, and how long they last."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from harken import functional as F
from harken.search.lexicon import SILENCE
from harken.search.phone_graph import NO_WORD, PhoneGraph
from harken.search.state_graph import JUNCTION, StateGraph

_INITIAL_SELF_LOOP = 0.65
_LEAST_PROBABILITY = 0.01


class Hmm(nn.Module):
    """Each phone is a row of states. A state repeats with probability `self_loop`, or moves on."""

    self_loop: Tensor

    def __init__(self, phones: Sequence[str], states_per_phone: int = 3) -> None:
        super().__init__()
        self.phones, self.states_per_phone = list(phones), states_per_phone
        self._numbers = {phone: number for number, phone in enumerate(phones)}
        states = len(phones) * states_per_phone
        self.register_buffer("self_loop", torch.full((states,), _INITIAL_SELF_LOOP))

    @property
    def states(self) -> int:
        return len(self.self_loop)

    def states_of(self, phone: str) -> range:
        first = self._numbers[phone] * self.states_per_phone
        return range(first, first + self.states_per_phone)

    def is_silence(self, states: Tensor) -> Tensor:
        own = self.states_of(SILENCE)
        return (states >= own.start) & (states < own.stop)

    def describe(self) -> dict[str, Any]:
        return {"phones": self.phones, "states_per_phone": self.states_per_phone}

    def expand(self, graph: PhoneGraph) -> StateGraph:
        """Put each phone's states in its place."""
        emission: list[int] = []
        lookahead: list[float] = []
        arcs: list[tuple[int, int, float, int]] = []
        spans = []
        for node, phone in enumerate(graph.nodes):
            columns = [JUNCTION] if phone is None else self.states_of(phone)
            states = range(len(emission), len(emission) + len(columns))
            if phone is not None:
                arcs += [(state, state, 0.0, NO_WORD) for state in states]
                arcs += [(state, state + 1, 0.0, NO_WORD) for state in states[:-1]]
            emission += columns
            lookahead += [graph.lookahead.get(node, 0.0)] * len(columns)
            spans.append(states)
        arcs += [(spans[a.source][-1], spans[a.target][0], a.weight, a.word) for a in graph.arcs]
        final = np.full(len(emission), -np.inf)
        final[[spans[node][0] for node in graph.final]] = list(graph.final.values())
        columns_of_arcs = map(np.array, zip(*sorted(arcs), strict=True))
        return StateGraph(np.array(emission), final, np.array(lookahead), *columns_of_arcs)

    def with_transitions(self, graph: F.Graph) -> F.Graph:
        """The graph on this module's device, with the transitions' log-probabilities added."""
        graph = graph.to(self.self_loop.device)
        stay = self.self_loop.double()[graph.emission]
        leaving = _log_transition(stay.gather(1, graph.source), graph.source == graph.target)
        return graph._replace(weight=graph.weight + leaving, final=graph.final + torch.log1p(-stay))

    def network(self, graph: StateGraph) -> F.Network:
        """The graph as the beam search wants it, with the transitions added."""
        column = graph.emission[graph.source]
        stay = self.self_loop.double().cpu()[column]
        leaving = _log_transition(stay, torch.from_numpy(graph.source == graph.target)).numpy()
        weight = graph.weight + np.where(column == JUNCTION, 0, leaving)
        states = (graph.emission, graph.final, graph.lookahead, graph.first_arcs())
        return F.Network(*states, graph.target, weight, graph.word)

    def count_self_loops(self, graph: F.Graph, arc_counts: Tensor) -> Tensor:
        """How often each state repeats, from the counts of a graph's arcs."""
        loops = arc_counts * (graph.source == graph.target)
        columns = graph.emission.gather(1, graph.source)
        return loops.new_zeros(self.states).index_add(0, columns.flatten(), loops.flatten())

    def reestimate(self, self_loops: Tensor, occupancy: Tensor) -> None:
        """States that were not visited keep their probability."""
        share = F.safe_divide(self_loops, occupancy).clamp(
            _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY
        )
        self.self_loop.copy_(torch.where(occupancy > 0, share, self.self_loop))


def _log_transition(stay: Tensor, stays: Tensor) -> Tensor:
    return torch.where(stays, stay, 1 - stay).log()
