"""Left-to-right phone HMMs: which states a phone has, and how long they last."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from harken import functional as F
from harken.search.durations import Durations
from harken.search.expansion import Context, Unit, expand
from harken.search.lexicon import SILENCE
from harken.search.phone_graph import PhoneGraph
from harken.search.state_graph import JUNCTION, StateGraph
from harken.search.tree import Tree, leaves, look_up

_INITIAL_SELF_LOOP = 0.65
_LEAST_PROBABILITY = 0.01


class Hmm(nn.Module):
    """Each phone is a row of states. A state repeats with probability `self_loop`, or moves on.

    `trees` has a tree for each position of each phone, which picks the state by the neighbours.
    Without them every phone has states of its own.
    """

    kind = "hmm"
    self_loop: Tensor
    root_of: Tensor  # per state: its phone's number times states_per_phone, plus its position

    def __init__(
        self, phones: Sequence[str], states_per_phone: int = 3, trees: Sequence[Tree] | None = None
    ) -> None:
        super().__init__()
        self.phones, self.states_per_phone = list(phones), states_per_phone
        self.numbers = {phone: number for number, phone in enumerate(phones)}
        self.contextual = trees is not None
        self.trees = list(range(len(phones) * states_per_phone) if trees is None else trees)
        owners = sorted(
            (leaf, root) for root, tree in enumerate(self.trees) for leaf in leaves(tree)
        )
        self.states = len(owners)
        self.register_buffer(
            "root_of", torch.tensor([root for _, root in owners]), persistent=False
        )
        self.register_buffer("self_loop", torch.full((self.states,), _INITIAL_SELF_LOOP))
        self.durations = Durations(self.states)

    def unit(self, left: Context, phone: str, right: Context) -> Unit:
        first = self.numbers[phone] * self.states_per_phone
        trees = self.trees[first : first + self.states_per_phone]
        return Unit(tuple(look_up(tree, left, right) for tree in trees))

    def phone_of(self, states: Tensor) -> Tensor:
        """The number of each state's phone."""
        return self.root_of[states] // self.states_per_phone

    def is_silence(self, states: Tensor) -> Tensor:
        return self.phone_of(states) == self.numbers[SILENCE]

    def describe(self) -> dict[str, Any]:
        trees = self.trees if self.contextual else None
        return {"phones": self.phones, "states_per_phone": self.states_per_phone, "trees": trees}

    def expand(self, graph: PhoneGraph) -> StateGraph:
        return expand(graph, cache(self.unit), self.contextual)

    def log_transitions(self) -> tuple[Tensor, Tensor]:
        """Of staying in each state, and of leaving it."""
        stay = self.self_loop.double()
        return stay.log(), torch.log1p(-stay)

    def with_transitions(self, graph: F.Graph) -> F.Graph:
        """The graph on this module's device, with the transitions' log-probabilities added."""
        graph = graph.to(self.self_loop.device)
        stay, leave = self.log_transitions()
        column = graph.emission.gather(1, graph.source)
        added = torch.where(graph.source == graph.target, stay[column], leave[column])
        return graph._replace(
            weight=graph.weight + added, final=graph.final + leave[graph.emission]
        )

    def network(self, graph: StateGraph, duration_weight: float = 0.0) -> F.Network:
        """The graph as the beam search wants it, with the transitions added."""
        stay, leave = (part.cpu().numpy() for part in self.log_transitions())
        column = graph.emission[graph.source]
        added = np.where(graph.source == graph.target, stay[column], leave[column])
        weight = graph.weight + np.where(column == JUNCTION, 0, added)
        by_duration = np.zeros((self.states, 0, 2))
        if duration_weight:
            geometric = np.stack([leave, stay], -1)[:, None]
            by_duration = duration_weight * (self.durations.log_transitions() - geometric)
        states = (graph.emission, graph.final, graph.lookahead, graph.first_arcs())
        return F.Network(*states, graph.target, weight, graph.word, by_duration)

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


class CtcTopology(Hmm):
    """CTC's labels and blank in the shape of an HMM, so that the same search serves both.

    Silence's column is the blank. A label may be followed by blanks, and must be before its twin.
    """

    kind = "ctc"

    def __init__(self, phones: Sequence[str]) -> None:
        super().__init__(phones, states_per_phone=1)
        self.contextual = True

    def unit(self, left: Context, phone: str, right: Context) -> Unit:
        label, blank = self.numbers[phone], self.numbers[SILENCE]
        if SILENCE in (phone, right):
            return Unit((label,))
        # Between words the optional silence supplies the blanks.
        exits = ((1,), ()) if right == phone else ((0, 1), (0,))
        return Unit((label, blank), *exits)

    def log_transitions(self) -> tuple[Tensor, Tensor]:
        free = torch.zeros_like(self.self_loop, dtype=torch.float64)
        return free, free

    def describe(self) -> dict[str, Any]:
        return {"phones": self.phones}


TOPOLOGIES: dict[str, type[Hmm]] = {Hmm.kind: Hmm, CtcTopology.kind: CtcTopology}
