"""Decoding a CTC network's scores with the vocabulary of the same speech."""

import math
from itertools import groupby, product

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from harken import functional as F
from harken.adaptation.pseudo_labels.ctc_guesses import (
    VocabularyDecoder,
    scores_from_text,
    scores_to_text,
)
from harken.adaptation.pseudo_labels.packed_decoding import score_clips
from harken.recognizer import CtcRecognizer
from harken.runtime import Run
from harken.search.ctc import ctc_word_loop

TOKENS = "_|acot"


def said(frames):
    """Each frame is a token, or two of which the first is a little likelier."""
    chances = torch.full((len(frames), len(TOKENS)), 1e-6)
    for row, tokens in zip(chances, frames, strict=True):
        row[list(map(TOKENS.index, tokens))] = torch.tensor([0.6, 0.4] if tokens[1:] else [1.0])
    return scores_to_text(chances.log())


def decoder(clips, tokens=TOKENS):
    return VocabularyDecoder(CtcRecognizer(None, tokens), clips)


@pytest.mark.parametrize("seed", range(5))
def test_the_word_loop_finds_the_best_of_all_paths(seed):
    scores = torch.randn(6, 4, generator=torch.Generator().manual_seed(seed)).double() * 2
    words, letters, unknown = {(2,): -0.3, (2, 2): 0.4, (3, 2): -0.1}, {2: -0.5, 3: -0.2}, -0.6

    def weight(path):
        labels = [label for label, _ in groupby(path) if label]
        own = [tuple(run) for is_space, run in groupby(labels, (1).__eq__) if not is_space]
        spelled = (max(words.get(w, -math.inf), unknown + sum(map(letters.get, w))) for w in own)
        return sum(spelled) + sum(rows[frame][label] for frame, label in enumerate(path))

    rows, graph = scores.tolist(), ctc_word_loop(words, letters, unknown, separator=1, blank=0)
    found = F.viterbi(scores[None], torch.tensor([6]), graph)
    assert float(found.total) == pytest.approx(max(map(weight, product(range(4), repeat=6))))
    assert weight(graph.emission[0, found.states[0]].tolist()) == pytest.approx(float(found.total))


def test_a_doubtful_word_becomes_a_known_one_and_a_clear_one_stays():
    doubtful, clear = said(["c", "oa", "t"]), said("to_o|cot")
    known = [said("cat|cat")] * 3
    decode = decoder([*known, doubtful])
    assert decode(doubtful) == "cat"
    assert decode(clear) == "too cot"


def test_without_words_that_come_again_the_best_path_is_kept():
    doubtful = said(["c", "oa", "t"])
    assert decoder([said("cat|to|a"), doubtful])(doubtful) == "cot"
    assert decoder([said("cat")] * 3)(doubtful) == "cot"  # which has no spaces
    assert decoder([said("cat|cat")] * 3, "_xacot")(doubtful) == "cot"
    assert decoder([said("__")])(said("_")) == decoder([])(said("")) == ""


def test_scores_are_kept_to_a_tenth_of_a_nat():
    scores = torch.randn(50, 300, generator=torch.Generator().manual_seed(0)).log_softmax(1)
    assert_close(scores_from_text(scores_to_text(scores)), scores, atol=0.051, rtol=0)


@pytest.mark.parametrize(("longest", "later"), [(math.inf, [14]), (11, [11, 3])])
def test_clips_share_a_window_only_if_the_network_can_take_it(longest, later):
    def network(wave, lengths):
        """A frame for each second, whose token is its sign. It hears nothing in long audio."""
        seen.append(seconds := wave.shape[1] // 16000)
        tokens = torch.where(wave[:, ::16000] > 0, 2, 3) * (seconds <= longest)
        return 20.0 * torch.eye(len(TOKENS))[tokens], lengths // 16000

    seen, signs = [], [[1, -1, 1, 1], [1, -1, -1], [-1, -1, 1, 1, -1], [1] * 11, [-1, 1, 1]]
    waves = [np.repeat(np.float32(own), 16000) for own in signs]
    scores = score_clips(CtcRecognizer(network, TOKENS), waves, Run(progress=False))
    assert [(5 - 2 * own.argmax(1)).tolist() for own in scores] == signs
    assert seen == [4, 3, 5, 12, *later]
