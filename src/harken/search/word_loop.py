"""Any sequence of a vocabulary's words, as a graph of phones."""

import math
from collections import Counter
from collections.abc import Sequence

from harken.search.lexicon import Lexicon
from harken.search.phone_graph import Arc, PhoneGraph

Phones = tuple[str, ...]


def word_loop(
    words: Sequence[str], lexicon: Lexicon, unigrams: Sequence[float], share_endings: bool = False
) -> PhoneGraph:
    """A prefix tree. Each phone looks ahead to the likeliest word that it can be in.

    With `share_endings` a word is named as soon as its first phones tell it from all others, and at
    the latest before its last. What follows is then one path for all words that end alike. That
    spares each word a copy of its last phone for every phone that may come next.
    """
    graph = PhoneGraph()
    graph.final = starts = graph.add_boundary()
    ways = [
        (number, phones, math.log(probability))
        for number, word in enumerate(words)
        for phones, probability in lexicon.pronunciations[word].items()
    ]
    distinct = {phones for _, phones, _ in ways} if share_endings else ()
    begun = Counter(phones[:n] for phones in distinct for n in range(1, len(phones) + 1))
    tree, endings = dict[Phones, int](), _Endings(graph)
    for number, phones, weight in ways:
        node = None
        for n in range(1, len(phones) + 1):
            if (head := phones[:n]) not in tree:
                tree[head] = graph.add(phones[n - 1])
                entries = starts if node is None else {node: 0.0}
                graph.arcs += [Arc(source, tree[head], own) for source, own in entries.items()]
            node = tree[head]
            graph.lookahead[node] = max(graph.lookahead.get(node, -math.inf), unigrams[number])
            if share_endings and (begun[head] == 1 or n == len(phones) - 1):
                break
        graph.arcs.append(Arc(tree[head], endings.after(head[-1], phones[n:]), weight, number))
    return graph


class _Endings:
    """Paths back to the start of the graph."""

    def __init__(self, graph: PhoneGraph) -> None:
        self.graph = graph
        self.nodes: dict[Phones, int] = {(): 0}
        self.junctions: dict[tuple[str, Phones], int] = {}

    def after(self, phone: str, ending: Phones) -> int:
        """The junction that leads from a phone into an ending."""
        if ending and (phone, ending) not in self.junctions:
            junction = self.junctions[phone, ending] = self.graph.add(None)
            self.graph.arcs.append(Arc(junction, self._start_of(ending)))
        return self.junctions[phone, ending] if ending else 0

    def _start_of(self, ending: Phones) -> int:
        if ending not in self.nodes:
            node = self.nodes[ending] = self.graph.add(ending[0])
            self.graph.arcs.append(Arc(node, self._start_of(ending[1:])))
        return self.nodes[ending]
