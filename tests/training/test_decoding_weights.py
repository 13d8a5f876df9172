import csv
from dataclasses import replace

import pytest

import harken
from harken.acoustic import GmmOptions
from harken.runtime import Run
from harken.training.decoding_weights import choose_weights, steadiest_minimum
from support.training import wer


@pytest.mark.parametrize(
    ("counts", "index"),
    [([9, 7, 5, 3, 1], 4), ([4, 4, 4, 4, 4], 2), ([20, 5, 20, 7, 7], 4), ([1, 2, 3], 0)],
)
def test_a_lone_dip_loses_to_a_valley_and_a_tie_changes_nothing(counts, index):
    assert steadiest_minimum(counts) == index


def test_weights_that_delete_words_are_corrected(recognizer, digits):
    recognizer.decoding = given = replace(recognizer.decoding, lm_weight=300.0, beam=2000.0)
    before = wer(recognizer, digits.test)
    chosen, trials = choose_weights(recognizer, digits.test[::3], Run())
    assert recognizer.decoding is given
    assert len(trials) == 7
    recognizer.decoding = chosen
    assert wer(recognizer, digits.test) < before / 2


def test_training_chooses_on_the_reserved_speakers_and_keeps_the_trials(digits, tmp_path):
    small = {"acoustic": GmmOptions(gaussians=60, passes=4), "choose_decoding": True}
    with pytest.raises(harken.HarkenError, match=r"data\.reserved"):
        harken.train(digits, **small)
    corpus = replace(digits, train=digits.train[::3]).split(reserved=0.2)
    harken.train(corpus, **small, out=tmp_path)
    trials = list(csv.DictReader((tmp_path / "decoding.csv").read_text("utf-8").splitlines()))
    assert {int(row["words"]) for row in trials} == {
        sum(len(u.text.split()) for u in corpus.reserved)
    }
    saved = harken.load(tmp_path).decoding
    tried = [(float(row["lm_weight"]), float(row["word_penalty"])) for row in trials]
    assert (saved.lm_weight, saved.word_penalty) in tried
