"""What may be said, as a graph of phones: one transcript, or any sequence of words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from harken.search.lexicon import SILENCE, Lexicon

NO_WORD = -1
SILENCE_PROBABILITY = 0.5
_PAUSE, _NO_PAUSE = math.log(SILENCE_PROBABILITY), math.log(1 - SILENCE_PROBABILITY)


class Arc(NamedTuple):
    source: int
    target: int
    weight: float = 0.0
    word: int = NO_WORD  # the word that the arc ends


@dataclass
class PhoneGraph:
    """Nodes are phones, or junctions (None) that take no time. Paths start at junction 0."""

    nodes: list[str | None] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    final: dict[int, float] = field(default_factory=dict)
    lookahead: dict[int, float] = field(default_factory=dict)
    word_of: dict[int, int] = field(default_factory=dict)  # in a transcript: its position

    def add(self, phone: str | None) -> int:
        self.nodes.append(phone)
        return len(self.nodes) - 1

    def add_boundary(self) -> dict[int, float]:
        """An optional silence between words. Words end at the first of the junctions returned,
        and start from either, at its weight."""
        before, silence, after = self.add(None), self.add(SILENCE), self.add(None)
        self.arcs += [Arc(before, silence, _PAUSE), Arc(silence, after)]
        return {before: _NO_PAUSE, after: 0.0}

    def add_words(
        self, words: dict[int, str], lexicon: Lexicon, starts: dict[int, float], end: int
    ) -> dict[int, list[int]]:
        """Join two boundaries by a prefix tree of the numbered words. Returns each word's nodes."""
        tree: dict[tuple[int | None, str], int] = {}
        nodes: dict[int, list[int]] = {number: [] for number in words}
        for number, word in words.items():
            for phones, probability in lexicon.pronunciations[word].items():
                node = None
                for phone in phones:
                    if (node, phone) not in tree:
                        new = tree[node, phone] = self.add(phone)
                        entries = starts if node is None else {node: 0.0}
                        self.arcs += [
                            Arc(source, new, weight) for source, weight in entries.items()
                        ]
                    node = tree[node, phone]
                    nodes[number].append(node)
                self.arcs.append(Arc(nodes[number][-1], end, math.log(probability), number))
        return nodes


def transcript_graph(words: Sequence[str], lexicon: Lexicon) -> PhoneGraph:
    """The words in order, by any pronunciation, with optional silence around each."""
    graph = PhoneGraph()
    boundary = graph.add_boundary()
    for position, word in enumerate(words):
        starts, boundary = boundary, graph.add_boundary()
        nodes = graph.add_words({position: word}, lexicon, starts, min(boundary))[position]
        graph.word_of |= dict.fromkeys(nodes, position)
    graph.final = boundary
    return graph


def phone_loop(word_weights: Mapping[str, float], lexicon: Lexicon) -> PhoneGraph:
    """Any sequence of phones, at the bigram probabilities that words of these weights imply.

    It stands for all competing sentences in sequence training, at a fraction of a word loop's size.
    """
    phones = lexicon.phones
    number = {phone: index for index, phone in enumerate(phones)}
    inside, (starts, ends) = np.zeros((len(phones),) * 2), np.zeros((2, len(phones)))
    for word, weight in word_weights.items():
        for pronunciation in lexicon.pronunciations[word]:
            numbers = [number[phone] for phone in pronunciation]
            np.add.at(inside, (numbers[:-1], numbers[1:]), weight)
            starts[numbers[0]] += weight
            ends[numbers[-1]] += weight
    starts *= (1 - SILENCE_PROBABILITY) / starts.sum()
    starts[number[SILENCE]] += SILENCE_PROBABILITY
    ends[number[SILENCE]] += 1
    counts = inside + np.outer(ends, starts)
    graph = PhoneGraph([None, *phones, None], final={len(phones) + 1: 0.0})
    for i in range(len(phones)):
        graph.arcs += [Arc(0, i + 1, math.log(starts[i]))] if starts[i] else []
        graph.arcs += [Arc(i + 1, len(phones) + 1)] if ends[i] else []
        for j in np.flatnonzero(counts[i]).tolist():
            graph.arcs.append(Arc(i + 1, j + 1, math.log(counts[i, j] / counts[i].sum())))
    return graph
