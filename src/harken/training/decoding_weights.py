"""Choosing the decoder's weights on speakers that the model was not trained on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from harken.data import Row, Utterance
from harken.inference.decoding import recognize_all
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.scoring import Errors, errors_of
from harken.search import DecodingOptions

_LM_FACTORS = (0.6, 0.8, 1.0, 1.25, 1.6)
_PENALTY_STEPS = (-1.5, 0.0, 1.5)  # in units of the language model's weight


class Weighed(NamedTuple):
    decoding: DecodingOptions
    trials: list[Row]


def choose_weights(recognizer: Recognizer, speech: Sequence[Utterance], run: Run) -> Weighed:
    """The language model's weight and then the word penalty, from around the recogniser's own."""
    tried, said = recognizer.with_acoustic(recognizer.acoustic), {u.id: u.text for u in speech}
    trials: list[Row] = []

    @cache
    def errors(options: DecodingOptions) -> Errors:
        tried.decoding = options
        decoded = recognize_all(tried, speech, run).items()
        found = sum((errors_of(tried, said[name], text) for name, text in decoded), Errors())
        weights = {"lm_weight": options.lm_weight, "word_penalty": options.word_penalty}
        trials.append(weights | {"errors": found.errors, "words": found.words})
        return found

    def best_of(candidates: list[DecodingOptions]) -> DecodingOptions:
        return candidates[steadiest_minimum([errors(own).errors for own in candidates])]

    best = recognizer.decoding
    best = best_of([replace(best, lm_weight=best.lm_weight * own) for own in _LM_FACTORS])
    penalties = (best.word_penalty + best.lm_weight * step for step in _PENALTY_STEPS)
    return Weighed(best_of([replace(best, word_penalty=own) for own in penalties]), trials)


def steadiest_minimum(counts: Sequence[int]) -> int:
    """The index of the least, each averaged with its neighbours, as counts of errors are noisy.

    Of equal ones it is that nearest the middle.
    """
    smooth = np.convolve(np.pad(counts, 1, "edge"), [1, 2, 1], "valid")
    return min(range(len(counts)), key=lambda i: (smooth[i], abs(i - len(counts) // 2)))
