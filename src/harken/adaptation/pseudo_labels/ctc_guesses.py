"""A CTC network's guesses, which lean towards the words that it is sure of in the same speech.

Such a network spells what it hears, so most of its mistakes are not words at all.
"""

import base64
import math
import zlib
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import groupby

import numpy as np
import torch
from torch import Tensor

from harken import functional as F
from harken.recognizer import CtcRecognizer
from harken.search.ctc import ctc_word_loop, labels_of_path

Word = tuple[int, ...]

# A word is known if each of its letters is this likely, wherever it was said.
_SURE = 0.8
# In nats. Each letter of an unknown word costs one, and a bonus keeps the number of words as it is.
_LETTER_COST, _WORD_BONUS = 1.0, 1.0
_MOST_WORDS, _MOST_LETTERS = 5000, 200
# Where fewer of the words come twice, there is too little speech, or the script has no spaces.
_LEAST_REPEATED = 0.3
_STEPS_A_NAT = 10


def scores_to_text(scores: Tensor) -> str:
    """(frames, tokens) log-probabilities in a few kilobytes, to be kept like a transcript."""
    steps = (-_STEPS_A_NAT * scores.nan_to_num(-math.inf)).round().clamp(0, 255).byte().cpu()
    return f"{scores.shape[1]} {base64.b85encode(zlib.compress(steps.numpy().tobytes())).decode()}"


def scores_from_text(text: str) -> Tensor:
    tokens, _, packed = text.partition(" ")
    steps = np.frombuffer(zlib.decompress(base64.b85decode(packed)), np.uint8)
    return torch.tensor(steps).reshape(-1, int(tokens)) / -_STEPS_A_NAT


def best_tokens(scores: Tensor, blank: int) -> list[tuple[int, bool]]:
    """Those of the best path, each with whether the network is sure of it."""
    best, tokens = (own.tolist() for own in scores.max(1))
    return [
        (token, max(best[n] for n in frames) >= math.log(_SURE))
        for token, frames in groupby(range(len(best)), tokens.__getitem__)
        if token != blank
    ]


def sure_tokens_kept(clips: Sequence[Tensor], others: Sequence[Tensor], blank: int) -> float:
    """The share of them that other scores for the same clips have too."""
    kept = total = 0
    for both in zip(clips, others, strict=True):
        first, second = (best_tokens(scores, blank) for scores in both)
        same = SequenceMatcher(None, [t for t, _ in first], [t for t, _ in second], False)
        kept += sum(s for n, _, size in same.get_matching_blocks() for _, s in first[n : n + size])
        total += sum(sure for _, sure in first)
    return kept / max(1, total)


class VocabularyDecoder:
    """It takes its vocabulary from the scores of all the `clips`, and then decodes any one."""

    def __init__(self, model: CtcRecognizer, clips: Sequence[str]) -> None:
        self.decode, self.blank = model.tokenizer.decode, model.blank
        self.graph = self._graph([best_tokens(scores_from_text(own), self.blank) for own in clips])

    def __call__(self, clip: str) -> str:
        scores = scores_from_text(clip)
        best = scores.argmax(1)
        if self.graph and len(scores):
            states = F.viterbi(scores[None], torch.tensor([len(scores)]), self.graph).states
            best = self.graph.emission[0, states[0]]
        return self.decode(labels_of_path(best.tolist(), self.blank))

    def _graph(self, clips: list[list[tuple[int, bool]]]) -> F.Graph | None:
        """None for tokens that are not letters and a space."""
        tokens = [own for own, _ in Counter(t for clip in clips for t, _ in clip).most_common()]
        letters = [own for own in tokens if self.decode([own]).strip()]
        if not 0 < len(letters) <= _MOST_LETTERS:
            return None
        letter, silent = letters[0], (own for own in tokens if own not in letters)
        separator = next((own for own in silent if " " in self.decode([letter, own, letter])), None)
        said, known = Counter[Word](), Counter[Word]()
        for clip in clips:
            for is_space, run in groupby(clip, lambda own: own[0] == separator):
                if not is_space:
                    word, sure = zip(*run, strict=True)
                    said[word] += 1
                    known[word] += all(sure)
        repeated = sum(count for count in said.values() if count > 1) / said.total()
        if separator is None or repeated < _LEAST_REPEATED or not known.total():
            return None
        once = _WORD_BONUS - math.log(known.total())
        words = {word: once + math.log(n) for word, n in known.most_common(_MOST_WORDS) if n}
        costs = dict.fromkeys(letters, -_LETTER_COST)
        return ctc_word_loop(words, costs, once, separator, self.blank)
