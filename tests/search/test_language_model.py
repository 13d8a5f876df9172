import itertools

import pytest

from harken import HarkenError
from harken.data import read_utterances
from harken.search import LanguageModel, format_arpa, read_arpa

ARPA = """A preamble that mentions \\data\\ and
\\1-grams:
as AN4's does.

\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99\t<s>\t-0.5
-1.0 </s>
-0.3   YES  -0.2
-0.7 NO

\\2-grams:
-0.1 <s> YES
-0.4\tYES NO
\\end\\
"""


def read(tmp_path, text):
    (tmp_path / "lm").write_text(text)
    return read_arpa(tmp_path / "lm")


def test_scores_back_off(tmp_path):
    model = read(tmp_path, ARPA)
    assert model.log10("yes", ["<s>"]) == -0.1
    assert model.log10("no", ["<s>"]) == pytest.approx(-1.2)
    assert model.log10("no", ["<s>", "yes"]) == -0.4
    assert model.log10("yes", ["no"]) == -0.3
    assert read(tmp_path, format_arpa(model)) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("YES NO", "not an ARPA"),
        (ARPA.replace("\\end\\", ""), "cut short"),
        (ARPA.replace("-0.7 NO", "NO -0.7"), "lm:13"),
        (ARPA.replace("-0.7 NO", "nan NO"), "lm:13"),
        (ARPA.replace("YES NO", "YES"), "lm:17"),
    ],
)
def test_damage_is_located(tmp_path, text, message):
    with pytest.raises(HarkenError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_estimates_sum_to_one_in_every_context(order):
    model = LanguageModel.estimate(["a b a", "b b c", "a"], ["unseen"], order)
    words = ["a", "b", "c", "unseen"]
    for history in itertools.product(["<s>", *words], words):
        assert sum(10 ** model.log10(word, history) for word in [*words, "</s>"]) == pytest.approx(
            1
        )
    assert model.order == order
    assert model.log10("a", ["<s>"]) > model.log10("unseen", ["<s>"])


def test_kneser_ney_on_a_text_that_can_be_counted_by_hand():
    """Francisco is commoner than glasses, but follows only one word."""
    model = LanguageModel.estimate(["san francisco"] * 3 + ["my glasses", "his glasses"])
    # Eight kinds of pair end in san, francisco, my, his (one each), glasses and </s> (two each).
    rest = (4 * 0.5 + 2 * 1.0) / 8
    francisco, glasses = 0.5 / 8 + rest / 6, 1 / 8 + rest / 6
    assert 10 ** model.log10("francisco") == pytest.approx(francisco)
    assert 10 ** model.log10("glasses", ["san"]) == pytest.approx(1.5 / 3 * glasses)
    assert 10 ** model.log10("francisco", ["san"]) == pytest.approx(1.5 / 3 + 1.5 / 3 * francisco)


def test_discounts_from_real_text_still_sum_to_one_and_longer_contexts_help(real_data):
    texts = [u.text for u in read_utterances(real_data / "librispeech/train", needs_text=True)]
    known = {word for text in texts for word in text.lower().split()}
    held_out = [("<s>", *text.lower().split(), "</s>") for text in texts[:100]]
    models = [LanguageModel.estimate(texts[100:], known, order) for order in (1, 3)]
    for history in (["of", "the"], ["<s>"], ["never", "seen"]):
        total = sum(10 ** models[1].log10(word, history) for word in [*known, "</s>"])
        assert total == pytest.approx(1)
    one, three = (
        sum(m.log10(s[n], s[max(0, n - 2) : n]) for s in held_out for n in range(1, len(s)))
        for m in models
    )
    assert three > 0.96 * one


def test_an4s_model(an4):
    model = read_arpa(an4.language_model)
    assert model.log10("yes", ["<s>", "no"]) == -2.0253
    assert ("november",) not in model.probabilities
