"""When each word and phone of a transcript was said."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.data.text.scripts import split_at_breaks
from harken.search.hmm import Hmm
from harken.search.lexicon import Lexicon
from harken.search.phone_graph import transcript_graph
from harken.search.state_graph import JUNCTION


class Segment(NamedTuple):
    label: str
    start: float  # in seconds
    end: float


class Segmentation(NamedTuple):
    words: list[Segment]
    phones: list[Segment]  # silences included


def segment(
    scores: Tensor,
    lengths: Tensor,
    texts: Sequence[str],
    lexicon: Lexicon,
    hmm: Hmm,
    hop: float,
    open_ended: bool = False,
) -> list[Segmentation | None]:
    """Frame t covers t to t + 1 hops. An utterance too short for its transcript gives None.

    If it is `open_ended`, the audio may stop anywhere in the transcript.
    """
    lexicon.require(texts)
    phone_graphs = [transcript_graph(lexicon.keys(text), lexicon) for text in texts]
    state_graphs = [hmm.expand(graph) for graph in phone_graphs]
    batch = hmm.with_transitions(F.Graph.stack([own.without_junctions() for own in state_graphs]))
    batch = batch._replace(final=torch.zeros_like(batch.final)) if open_ended else batch
    paths = F.viterbi(scores, lengths, batch).states.cpu().numpy()
    found: list[Segmentation | None] = []
    for text, phones, states, path in zip(texts, phone_graphs, state_graphs, paths, strict=True):
        nodes = states.node[states.emission != JUNCTION][path[path >= 0]].tolist()
        spelled = lexicon.spell(text)
        words = label_runs([phones.word_of.get(node, -1) for node in nodes], hop)
        own = Segmentation(
            [Segment(spelled[word], a, b) for word, a, b in words if word >= 0],
            [Segment(str(phones.nodes[node]), a, b) for node, a, b in label_runs(nodes, hop)],
        )
        found.append(own if nodes else None)
    return found


def label_runs(labels: Sequence[int], hop: float) -> list[tuple[int, float, float]]:
    """Each run of frames with one label, and its start and end."""
    runs, frame = [], 0
    for label, run in groupby(labels):
        start, frame = frame, frame + len(list(run))
        runs.append((label, start * hop, frame * hop))
    return runs


def words_of_tokens(
    tokens: Sequence[tuple[int, float, float]], decode: Callable[[list[int]], str]
) -> list[Segment]:
    """Under any tokenizer: a word lasts from the token that begins it to the last to change it."""
    words, labels = list[Segment](), [label for label, *_ in tokens]
    for count, (_, start, end) in enumerate(tokens, 1):
        # A token may hold only the first bytes of a character.
        written = split_at_breaks(decode(labels[:count]).rstrip("\ufffd"))
        del words[len(written) :]
        for index, word in enumerate(written):
            if index == len(words):
                words.append(Segment(word, start, end))
            elif word != words[index].label:
                words[index] = Segment(word, words[index].start, end)
    return words
