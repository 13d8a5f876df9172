"""Token passing through a network of HMM states, joined on the fly with a back-off automaton.

A token is the best path so far into one pair of network state and language-model context.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from harken.kernels.runtime import helper, kernel


class Network(NamedTuple):
    """HMM states and junctions, with arcs sorted by source. No arc joins two junctions.

    State 0 is the junction where paths start. Only arcs into junctions carry words.
    """

    emission: ndarray  # per state: its column of the scores, or -1 for a junction
    final: ndarray  # per state: the log-weight of ending there
    lookahead: ndarray  # per state: a guess at the coming word's log-probability, for pruning
    first_arc: ndarray  # per state, and one more
    target: ndarray
    weight: ndarray
    word: ndarray  # per arc: the word that it ends, or -1


class Automaton(NamedTuple):
    """A back-off language model, with arcs sorted by context and then by word."""

    start: int
    final: ndarray  # per context: the log-probability of the sentence's end
    fallback: ndarray  # per context: the shorter context, or -1
    fallback_weight: ndarray
    first_arc: ndarray  # per context, and one more
    word: ndarray
    target: ndarray
    weight: ndarray


_TOKEN = np.dtype(
    [("score", "f8"), ("state", "i4"), ("context", "i4"), ("history", "i4"), ("word", "i4")],
    align=True,
)


@helper
def _follow(model: Automaton, context: int, word: int) -> tuple[int, float]:
    weight = 0.0
    while context >= 0:
        low, high = model.first_arc[context], model.first_arc[context + 1]
        while low < high:
            middle = (low + high) // 2
            if model.word[middle] == word:
                return model.target[middle], weight + model.weight[middle]
            low, high = (middle + 1, high) if model.word[middle] < word else (low, middle)
        weight += model.fallback_weight[context]
        context = model.fallback[context]
    return 0, -np.inf


@helper
def _offer(
    tokens: ndarray,
    table: ndarray,
    count: int,
    score: float,
    state: int,
    context: int,
    history: int,
    word: int,
) -> int:
    """Keep a path if it is the best into its token. Returns the new number of tokens."""
    mask = len(table) - 1
    slot = ((state * 2654435761 + context * 805459861) >> 7) & mask
    while table[slot] >= 0:
        token = tokens[table[slot]]
        if token.state == state and token.context == context:
            if score > token.score:
                token.score, token.history, token.word = score, history, word
            return count
        slot = (slot + 1) & mask
    table[slot] = count
    token = tokens[count]
    token.score, token.state, token.context = score, state, context
    token.history, token.word = history, word
    return count + 1


@helper
def _room(tokens: ndarray, network: Network) -> tuple[ndarray, ndarray]:
    """Space and a hash table for every successor of `tokens`."""
    arcs = 0
    for token in tokens:
        arcs += network.first_arc[token.state + 1] - network.first_arc[token.state]
    slots = 16
    while slots < 2 * arcs:
        slots *= 2
    return np.empty(arcs, _TOKEN), np.full(slots, -1, np.int32)


@helper
def _emit(tokens: ndarray, scores: ndarray, network: Network) -> ndarray:
    """Move every token into the emitting states that follow it, scoring one frame."""
    moved, table = _room(tokens, network)
    count = 0
    for token in tokens:
        for arc in range(network.first_arc[token.state], network.first_arc[token.state + 1]):
            state = network.target[arc]
            if network.emission[state] >= 0:
                score = token.score + network.weight[arc] + scores[network.emission[state]]
                count = _offer(moved, table, count, score, state, token.context, token.history, -1)
    return moved[:count]


@helper
def _reach_junctions(
    tokens: ndarray, network: Network, model: Automaton, lm_weight: float, word_penalty: float
) -> ndarray:
    """The tokens, followed by those that they pass to junctions within the same frame."""
    reached, table = _room(tokens, network)
    count = 0
    for token in tokens:
        for arc in range(network.first_arc[token.state], network.first_arc[token.state + 1]):
            state, word = network.target[arc], network.word[arc]
            if network.emission[state] >= 0:
                continue
            score, context = token.score + network.weight[arc], np.int64(token.context)
            if word >= 0:
                context, log_probability = _follow(model, context, word)
                if log_probability == -np.inf:
                    continue
                score += lm_weight * log_probability - word_penalty
            count = _offer(reached, table, count, score, state, context, token.history, word)
    joined = np.empty(len(tokens) + count, _TOKEN)
    for i in range(len(joined)):
        joined[i] = tokens[i] if i < len(tokens) else reached[i - len(tokens)]
    return joined


@helper
def _prune(tokens: ndarray, network: Network, lm_weight: float, beam: float, most: int) -> ndarray:
    """Keep the tokens within the beam, narrowed by a histogram to leave about `most`."""
    outlook, best = np.empty(len(tokens)), -np.inf
    for i in range(len(tokens)):
        outlook[i] = tokens[i].score + lm_weight * network.lookahead[tokens[i].state]
        best = max(best, outlook[i])
    if len(tokens) > most:
        bins = np.zeros(256, np.int64)
        for value in outlook:
            if best - value < beam:
                bins[min(int((best - value) / beam * len(bins)), len(bins) - 1)] += 1
        used, kept = 1, bins[0]
        while used < len(bins) and kept + bins[used] <= most:
            used, kept = used + 1, kept + bins[used]
        beam *= used / len(bins)
    count = 0
    for i in range(len(tokens)):
        if best - outlook[i] < beam:
            tokens[count] = tokens[i]
            count += 1
    return tokens[:count]


@kernel
def beam_search(
    scores: ndarray,
    network: Network,
    model: Automaton,
    lm_weight: float,
    word_penalty: float,
    beam: float,
    max_active: int,
) -> tuple[list[int], float]:
    """The best word sequence for (frames, columns) scores, last word first, and its score.

    If no complete path survives, the score is -inf and the words are the best partial path's.
    """
    tokens = np.empty(1, _TOKEN)
    first = tokens[0]
    first.score, first.state, first.context, first.history, first.word = 0.0, 0, model.start, 0, -1
    words, parents = [-1], [0]
    for t in range(len(scores)):
        tokens = _prune(_emit(tokens, scores[t], network), network, lm_weight, beam, max_active)
        tokens = _reach_junctions(tokens, network, model, lm_weight, word_penalty)
        for token in tokens:
            if token.word >= 0:
                words.append(token.word)
                parents.append(token.history)
                token.history = len(words) - 1
    history, best, best_partial = 0, -np.inf, -np.inf
    for token in tokens:
        score = token.score + network.final[token.state] + lm_weight * model.final[token.context]
        if score > best:
            history, best = token.history, score
        if best == -np.inf and token.score > best_partial:
            history, best_partial = token.history, token.score
    sentence = words[:0]
    while history > 0:
        sentence.append(words[history])
        history = parents[history]
    return sentence, best
