"""From a graph of phones to a graph of states, with context across word boundaries."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from harken.search.lexicon import SILENCE
from harken.search.phone_graph import NO_WORD, PhoneGraph
from harken.search.state_graph import JUNCTION, StateGraph

# A neighbouring phone, or None where neighbours make no difference.
Context = str | None


class Unit(NamedTuple):
    """A phone in context: a row of states that each may repeat."""

    columns: tuple[int, ...]
    exits: tuple[int, ...] = (-1,)  # the states that a path may leave from, within a word
    word_exits: tuple[int, ...] = (-1,)  # and at its end


class _Copy(NamedTuple):
    """A phone's unit, for all the neighbours that give the same one."""

    lefts: list[Context]
    rights: tuple[Context, ...]
    unit: Unit
    states: range


class _Arcs:
    """Packed, since a large vocabulary has millions. Each is a source, target, weight and word."""

    def __init__(self) -> None:
        self.numbers = array("d")

    def __iadd__(self, arcs: Iterable[tuple[int, int, float, int]]) -> Self:
        self.numbers.extend(chain.from_iterable(arcs))
        return self

    def by_field(self) -> list[np.ndarray]:
        """Sorted by source."""
        fields = np.frombuffer(self.numbers).reshape(-1, 4).T
        order, types = fields[0].argsort(kind="stable"), (np.int64, np.int64, np.float64, np.int64)
        return [own[order].astype(kind) for own, kind in zip(fields, types, strict=True)]


def expand(
    graph: PhoneGraph, unit: Callable[[Context, str, Context], Unit], contextual: bool
) -> StateGraph:
    """Phones are copied for their contexts, and junctions for each pair of phones they join.

    Beyond either end of an utterance lies silence.
    """
    label: list[Context] = [phone if contextual else None for phone in graph.nodes]
    edge = SILENCE if contextual else None
    lefts, rights = _neighbours(graph, label, edge)
    emission, nodes = [JUNCTION], [0]
    arcs = _Arcs()

    def add_states(node: int, columns: tuple[int, ...]) -> range:
        emission.extend(columns)
        nodes.extend([node] * len(columns))
        return range(len(emission) - len(columns), len(emission))

    copies: dict[int, list[_Copy]] = defaultdict(list)
    junctions: dict[int, dict[tuple[Context, Context], int]] = {}
    for node, phone in enumerate(graph.nodes):
        if phone is None:
            pairs = ((left, right) for left in lefts[node] for right in rights[node])
            junctions[node] = {pair: add_states(node, (JUNCTION,))[0] for pair in pairs}
            continue
        for (own, after), before in _alike(unit, lefts[node], phone, rights[node]).items():
            states = add_states(node, own.columns)
            arcs += [(state, state, 0.0, NO_WORD) for state in states]
            arcs += [(state, state + 1, 0.0, NO_WORD) for state in states[:-1]]
            copies[node].append(_Copy(before, after, own, states))

    for source, target, weight, word in graph.arcs:
        if source in junctions:
            for copy in copies[target]:
                ways = [junctions[source].get((left, label[target])) for left in copy.lefts]
                ways += [0] if source == 0 and edge in copy.lefts else []
                arcs += [(way, copy.states[0], weight, word) for way in ways if way is not None]
            continue
        for copy in copies[source]:
            if target in junctions:
                heads = [junctions[target].get((label[source], right)) for right in copy.rights]
            else:
                fits = label[target] in copy.rights
                heads = [c.states[0] for c in copies[target] if fits and label[source] in c.lefts]
            exits = copy.unit.word_exits if target in junctions else copy.unit.exits
            arcs += [
                (copy.states[e], h, weight, word) for e in exits for h in heads if h is not None
            ]

    final = np.full(len(emission), -np.inf)
    final[0] = graph.final.get(0, -np.inf)
    for node, weight in graph.final.items():
        final[[state for (_, right), state in junctions[node].items() if right == edge]] = weight
    lookahead = np.array([graph.lookahead.get(node, 0.0) for node in nodes])
    return StateGraph(np.array(emission), np.array(nodes), final, lookahead, *arcs.by_field())


def _neighbours(
    graph: PhoneGraph, label: list[Context], edge: Context
) -> tuple[list[dict[Context, None]], list[dict[Context, None]]]:
    """The phones that can come before and after each node, as ordered sets."""
    lefts: list[dict[Context, None]] = [{} for _ in graph.nodes]
    rights: list[dict[Context, None]] = [{} for _ in graph.nodes]
    lefts[0][edge] = None
    for node in graph.final:
        rights[node][edge] = None
    for source, target, *_ in graph.arcs:
        if graph.nodes[source] is not None:
            lefts[target][label[source]] = None
        if graph.nodes[target] is not None:
            rights[source][label[target]] = None
    for source, target, *_ in graph.arcs:
        if graph.nodes[source] is None:
            lefts[target] |= lefts[source]
        if graph.nodes[target] is None:
            rights[source] |= rights[target]
    return lefts, rights


def _alike(
    unit: Callable[[Context, str, Context], Unit],
    lefts: dict[Context, None],
    phone: str,
    rights: dict[Context, None],
) -> dict[tuple[Unit, tuple[Context, ...]], list[Context]]:
    """The left neighbours for each unit and the set of right neighbours that gives it."""
    groups = defaultdict(list)
    for left in lefts:
        by_unit = defaultdict(list)
        for right in rights:
            by_unit[unit(left, phone, right)].append(right)
        for own, after in by_unit.items():
            groups[own, tuple(after)].append(left)
    return groups
