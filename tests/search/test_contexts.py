"""Triphones across word boundaries, CTC, durations, grammars and sub-word units."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats
import torch

from harken import HarkenError
from harken import functional as F
from harken.search import (
    CtcTopology,
    Decoder,
    DecodingOptions,
    Grammar,
    Hmm,
    LanguageModel,
    Lexicon,
    segment,
    transcript_graphs,
)
from support.paths import all_paths

EXHAUSTIVE = DecodingOptions(lm_weight=1, beam=1e4)


@pytest.fixture
def lexicon():
    lexicon = Lexicon()
    for word, phones in (("a", "X"), ("a", "YX"), ("b", "Y"), ("c", "XZ"), ("d", "XXY")):
        lexicon.add(word, phones)
    return lexicon


def every_triphone_its_own(phones):
    numbers = itertools.count()

    def ask(side, remaining, leaf):
        if len(remaining) == 1:
            return leaf()
        return {
            "side": side,
            "phones": remaining[:1],
            "yes": leaf(),
            "no": ask(side, remaining[1:], leaf),
        }

    return Hmm(
        phones,
        1,
        [ask("left", phones, lambda: ask("right", phones, numbers.__next__)) for _ in phones],
    )


def graph_of(texts, lexicon, hmm):
    return hmm.with_transitions(transcript_graphs(texts, lexicon, hmm))


def one_hot(columns, size):
    return 50 * torch.nn.functional.one_hot(torch.tensor([columns]), size).float(), torch.tensor(
        [len(columns)]
    )


def test_each_pronunciation_has_one_path_with_its_true_neighbours(lexicon):
    hmm = every_triphone_its_own(lexicon.phones)
    graph, pause = graph_of(["a c"], lexicon, hmm), ([], ["SIL"])
    found = sorted(
        graph.emission[0, states].tolist()
        for frames in range(1, 8)
        for _, states, _ in all_paths(torch.zeros(frames, hmm.states), graph)
        if len(set(states)) == frames
    )
    expected = []
    for parts in itertools.product(pause, (["X"], ["Y", "X"]), pause, [["X", "Z"]], pause):
        said = ["SIL", *itertools.chain(*parts), "SIL"]
        expected.append([hmm.unit(*said[i : i + 3]).columns[0] for i in range(len(said) - 2)])
    assert found == sorted(expected)


@pytest.mark.parametrize("topology", [every_triphone_its_own, CtcTopology])
def test_the_decoder_equals_a_search_over_all_sentences(lexicon, topology):
    hmm, model = topology(lexicon.phones), LanguageModel.estimate(["a b d", "b c a", "c"], order=3)
    sentences = [words for n in range(5) for words in itertools.product("abcd", repeat=n)]
    graph = graph_of([" ".join(words) for words in sentences], lexicon, hmm)
    prior = [
        sum(model.log10(w, ("<s>", *s[:i])) for i, w in enumerate((*s, "</s>"))) for s in sentences
    ]
    scores, lengths = 4 * torch.randn(10, 4, hmm.states), torch.full((10,), 4)
    for own, (_, score) in zip(
        scores, Decoder(lexicon, model, hmm).search(scores, lengths, EXHAUSTIVE), strict=True
    ):
        best = F.viterbi(
            own.expand(len(sentences), -1, -1), lengths[:1].expand(len(sentences)), graph
        )
        assert score == pytest.approx(
            (best.total + math.log(10) * torch.tensor(prior)).max().item(), abs=1e-4
        )


def test_the_ctc_topology_gives_torchs_ctc_loss(lexicon):
    hmm = CtcTopology(lexicon.phones)
    log_probs = torch.randn(1, 14, 4, dtype=torch.float64).log_softmax(-1)
    total = F.total_log_likelihood(log_probs, torch.tensor([14]), graph_of(["d b c"], lexicon, hmm))
    labels = torch.tensor([hmm.numbers[phone] for phone in "XXYYXZ"])
    expected = torch.nn.functional.ctc_loss(log_probs[0], labels, [14], [6], reduction="sum")
    # Each of the four word boundaries adds a constant half.
    assert -total.item() == pytest.approx(expected.item() + 4 * math.log(2))


def test_gamma_durations_are_fitted_and_scored(lexicon):
    hmm, stays = (
        Hmm(lexicon.phones, 1),
        np.ceil(np.random.default_rng(0).gamma(9, 0.8, 4000)).astype(int),
    )
    hmm.durations.moments += hmm.durations.count(
        torch.where(torch.arange(40) < torch.tensor(stays)[:, None], 2, -1)
    )
    leave, stay = hmm.durations.log_transitions()[2].T
    probabilities = np.exp(leave + np.r_[0, stay.cumsum()[:-1]])
    np.testing.assert_allclose(
        probabilities, np.diff(scipy.stats.gamma.cdf(range(31), 9, scale=0.8)), atol=0.01
    )

    decoder = Decoder(lexicon, Grammar.counted(["b"], 1), hmm)
    plain, gamma = (
        decoder.search(*one_hot([2] * 7, 4), DecodingOptions(duration_weight=weight))[0].score
        for weight in (0, 1)
    )
    assert gamma - plain == pytest.approx(np.log(probabilities[6] / (0.65**6 * 0.35)), abs=1e-5)


@pytest.mark.parametrize(
    ("grammar", "expected"),
    [
        (Grammar.loop(["B c"]), "c b c"),
        (Grammar.counted(["b", "c"], 2), "c c"),
        (Grammar.counted(["b", "c"], 3), "c b c"),
        (Grammar.sentences(["b b", "C, B.", "c b c d a"]), "c b"),
    ],
)
def test_a_grammar_allows_only_its_sentences(lexicon, grammar, expected):
    decoder = Decoder(lexicon, grammar, Hmm(lexicon.phones, 1))
    assert decoder(*one_hot([1, 1, 3, 3, 2, 1, 3], 4), EXHAUSTIVE) == [expected]


def test_a_grammar_with_unknown_words_or_none_is_refused(lexicon):
    with pytest.raises(HarkenError, match="missing from the lexicon: zebra"):
        Decoder(lexicon, Grammar.loop(["zebra"]), Hmm(lexicon.phones))
    with pytest.raises(HarkenError, match="no words"):
        Decoder(lexicon, Grammar.sentences([]), Hmm(lexicon.phones))


def test_sub_word_units_are_joined_between_word_breaks():
    model = LanguageModel.estimate(["<w> ta lo <w> on <w>", "<w> on <w> ta lo sa <w>"] * 9, order=3)
    lexicon = Lexicon.spelled(["talo on talosa"]).extended(["ta", "lo", "sa", "qq"])
    hmm = Hmm(lexicon.phones, 1)
    scores = one_hot([hmm.numbers[letter] for letter in "ontalosa"], hmm.states)
    decoder = Decoder(lexicon, model, hmm)
    assert decoder(*scores, EXHAUSTIVE) == ["on talosa"]
    tokens = ["<s>", "<w>", "on", "<w>", "ta", "lo", "sa", "<w>", "</s>"]
    prior = math.log(10) * sum(model.log10(tokens[i], tokens[:i]) for i in range(2, 9))
    assert decoder.search(*scores, EXHAUSTIVE)[0].score == pytest.approx(
        8 * (50 + math.log(0.35)) + 5 * math.log(0.5) + prior
    )


def test_segments_give_the_times_of_words_and_phones(lexicon):
    scores, _ = one_hot([0, 0, 2, 1, 1, 0, 1, 3, 3, 3], 4)
    first, short = segment(
        scores.expand(2, -1, -1),
        torch.tensor([10, 1]),
        ["A c", "c"],
        lexicon,
        Hmm(lexicon.phones, 1),
        0.5,
    )
    assert first.words == [("a", 1, 2.5), ("c", 3, 5)]
    assert [(label, end) for label, _, end in first.phones] == [
        ("SIL", 1),
        ("Y", 1.5),
        ("X", 2.5),
        ("SIL", 3),
        ("X", 3.5),
        ("Z", 5),
    ]
    assert short is None


@pytest.mark.parametrize("seed", range(4))
def test_shared_endings_change_no_score(monkeypatch, seed):
    random, lexicon = np.random.default_rng(seed), Lexicon()
    for number in range(40):  # with homophones, variants, and words that begin others
        lexicon.add(f"w{number % 30}", random.choice(list("XYZ"), random.integers(1, 6)).tolist())
    words, hmm = list(lexicon.pronunciations), every_triphone_its_own(lexicon.phones)
    model = LanguageModel.estimate([" ".join(random.choice(words, 8)) for _ in range(20)], words)
    scores, lengths = 4 * torch.randn(6, 14, hmm.states), torch.full((6,), 14)
    whole = Decoder(lexicon, model, hmm)
    monkeypatch.setattr("harken.search.decoder._MANY_WORDS", 0)
    shared = Decoder(lexicon, model, hmm)
    assert len(shared.graph.emission) != len(whole.graph.emission)
    wide = DecodingOptions(lm_weight=1, beam=1e4, max_active=10**6)
    found, expected = ([s for _, s in own.search(scores, lengths, wide)] for own in (shared, whole))
    assert found == pytest.approx(expected)
