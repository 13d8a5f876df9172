"""Beam search. Its work depends on the data, so it runs on the CPU whatever the device."""

import math
from typing import NamedTuple

from torch import Tensor

from harken.kernels.beam_search import Automaton, Network
from harken.kernels.beam_search import beam_search as fused_beam_search
from harken.kernels.threads import run_rows

__all__ = ["Automaton", "Hypothesis", "Network", "beam_search"]

# When pruning has left no complete path, as a strict grammar can, the beam is widened.
_WIDENINGS = (1, 8, 1000)


class Hypothesis(NamedTuple):
    words: list[int]
    score: float


def beam_search(
    scores: Tensor,
    lengths: Tensor,
    network: Network,
    model: Automaton,
    *,
    lm_weight: float,
    word_penalty: float,
    beam: float,
    max_active: int,
) -> list[Hypothesis]:
    """The best words for each utterance of (batch, frames, columns) log-likelihoods."""
    if network.emission.max() >= scores.shape[2]:
        raise IndexError(f"The network does not fit scores shaped {tuple(scores.shape)}.")
    array, frames = scores.detach().float().cpu().contiguous().numpy(), lengths.tolist()
    weights = (float(lm_weight), float(word_penalty))
    found: dict[int, Hypothesis] = {}

    def search(start: int, stop: int) -> None:
        for row in range(start, stop):
            for widening in _WIDENINGS:
                own, limits = array[row, : frames[row]], (widening * float(beam), max_active)
                words, score = fused_beam_search(own, network, model, *weights, *limits)
                found[row] = Hypothesis(words[::-1], score)
                if score > -math.inf:
                    break

    run_rows(search, len(array))
    return [found[row] for row in range(len(array))]
