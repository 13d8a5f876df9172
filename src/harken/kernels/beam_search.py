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
    by_duration: ndarray  # (columns, frames so far, 2): added for leaving and staying; may be empty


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
    word_break: int = -1  # if set, the word word_break + w stands for w and then this one


_TOKEN = np.dtype(
    [("score", "f8")]
    + [(name, "i4") for name in ("state", "context", "history", "word", "age", "next")],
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
def _with_room(tokens: ndarray, kept: int, size: int) -> ndarray:
    if size <= len(tokens):
        return tokens
    larger = np.empty(2 * size, _TOKEN)
    for i in range(kept):
        larger[i] = tokens[i]
    return larger


@helper
def _advance(
    tokens: ndarray,
    count: int,
    moved: ndarray,
    first: int,
    scores: ndarray,
    network: Network,
    model: Automaton,
    weights: tuple[float, float, float],
    buckets: ndarray,
) -> tuple[ndarray, int]:
    """Pass tokens along their arcs, and list the best arrivals in `moved` from `first` on.

    With a frame's scores they go to emitting states, and without any to junctions.
    """
    lm_weight, word_penalty, beam = weights
    emission, first_arc, lookahead = network.emission, network.first_arc, network.lookahead
    arcs, longest = 0, network.by_duration.shape[1]
    for i in range(count):
        arcs += first_arc[tokens[i].state + 1] - first_arc[tokens[i].state]
    moved = _with_room(moved, first, first + arcs)
    last, mask, cutoff = first, len(buckets) - 1, -np.inf
    for i in range(count):
        token = tokens[i]
        for arc in range(first_arc[token.state], first_arc[token.state + 1]):
            state = network.target[arc]
            if (emission[state] >= 0) != (len(scores) > 0):
                continue
            score, context = token.score + network.weight[arc], np.int64(token.context)
            stays = state == token.state
            if longest and emission[token.state] >= 0:
                score += network.by_duration[
                    emission[token.state], min(token.age, longest - 1), int(stays)
                ]
            if len(scores):
                score += scores[emission[state]]
                outlook = score + lm_weight * lookahead[state]
                if not outlook > cutoff:
                    continue
                cutoff = max(cutoff, outlook - beam)
            elif network.word[arc] >= 0:
                word, breaks = network.word[arc], 0 <= model.word_break <= network.word[arc]
                context, log_probability = _follow(model, context, word - breaks * model.word_break)
                if breaks:
                    context, of_break = _follow(model, context, model.word_break)
                    log_probability += of_break
                if log_probability == -np.inf:
                    continue
                score += lm_weight * log_probability - word_penalty
            bucket = (state + context * 40503) & mask
            at = buckets[bucket]
            while at >= 0 and (moved[at].state != state or moved[at].context != context):
                at = moved[at].next
            if at < 0:
                at, last = last, last + 1
                new = moved[at]
                new.score, new.state, new.context = -np.inf, state, context
                new.next, buckets[bucket] = buckets[bucket], at
            rival = moved[at]
            if score > rival.score:
                rival.score, rival.history, rival.word = score, token.history, network.word[arc]
                rival.age = token.age + 1 if stays else 0
    for i in range(first, last):
        buckets[(moved[i].state + np.int64(moved[i].context) * 40503) & mask] = -1
    return moved, last


@helper
def _prune(tokens: ndarray, network: Network, lm_weight: float, beam: float, most: int) -> int:
    """Move the tokens within the beam to the front. A histogram narrows it to leave `most`."""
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
    return count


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
    tokens, spare, count = np.empty(1, _TOKEN), np.empty(1, _TOKEN), np.int64(1)
    first = tokens[0]
    first.score, first.state, first.context, first.history = 0.0, 0, model.start, 0
    shared = (network, model, (lm_weight, word_penalty, beam), np.full(1 << 16, -1, np.int32))
    words, parents = [-1], [0]
    for t in range(len(scores)):
        moved, count = _advance(tokens, count, spare, np.int64(0), scores[t], *shared)
        emitting = _prune(moved[:count], network, lm_weight, beam, max_active)
        spare = tokens
        tokens, count = _advance(moved, emitting, moved, emitting, scores[t, :0], *shared)
        for token in tokens[emitting:count]:
            if token.word >= 0:
                words.append(token.word)
                parents.append(token.history)
                token.history = len(words) - 1
    history, best, best_partial = 0, -np.inf, -np.inf
    for token in tokens[:count]:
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
