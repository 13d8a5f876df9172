import itertools
import math

import pytest
import torch

from harken import functional as F
from harken.search import (
    Decoder,
    DecodingOptions,
    Hmm,
    LanguageModel,
    Lexicon,
    align,
    transcript_graphs,
)
from support.paths import all_paths


@pytest.fixture
def lexicon():
    lexicon = Lexicon()
    for word, phones, probability in (
        ("a", "X", 0.7),
        ("a", "YX", 0.3),
        ("b", "Y", 1),
        ("c", "XZ", 1),
    ):
        lexicon.add(word, phones, probability)
    return lexicon


def random_hmm(lexicon, states_per_phone):
    hmm = Hmm(lexicon.phones, states_per_phone)
    hmm.self_loop.uniform_(0.1, 0.6)
    return hmm


def graph_of(texts, lexicon, hmm):
    return hmm.with_transitions(transcript_graphs(texts, lexicon, hmm))


def test_a_transcript_allows_its_pronunciations_and_optional_silence(lexicon):
    hmm = random_hmm(lexicon, 1)
    graph = graph_of(["a b"], lexicon, hmm)
    said = {
        "".join(hmm.phones[graph.emission[0, s]][0] for s, _ in itertools.groupby(states))
        for _, states, _ in all_paths(torch.zeros(6, hmm.states), graph)
    }
    pause = ("", "S")
    assert said == set(map("".join, itertools.product(pause, ("X", "YX"), pause, "Y", pause)))


def test_the_paths_of_a_transcript_have_total_probability_one(lexicon):
    hmm, lengths = random_hmm(lexicon, 3), torch.arange(120)
    graph = graph_of(["a c"] * 120, lexicon, hmm)
    total = F.total_log_likelihood(torch.zeros(120, 120, hmm.states), lengths, graph)
    assert total.exp().sum().item() == pytest.approx(1, abs=1e-5)
    assert total.isfinite().tolist() == (lengths >= 9).tolist()


def test_alignment_follows_the_scores_and_flags_short_utterances(lexicon):
    hmm = random_hmm(lexicon, 2)
    truth = torch.tensor([0, 1, 1, 4, 4, 5, 2, 3])
    scores = 50 * torch.nn.functional.one_hot(truth, hmm.states).float().expand(3, -1, -1)
    graph = graph_of(["a", "a b c", ""], lexicon, hmm)
    states, usable = align(scores, torch.tensor([8, 3, 3]), graph)
    assert states.tolist() == [truth.tolist(), [-1] * 8, [0, 1, 1] + [-1] * 5]
    assert usable.tolist() == [True, False, True]


@pytest.mark.parametrize(("order", "pruned"), [(1, False), (2, False), (3, False), (4, True)])
def test_the_decoder_equals_a_search_over_all_sentences(lexicon, order, pruned):
    hmm = random_hmm(lexicon, 2)
    model = LanguageModel.estimate(["a b a", "b b c a", "c", "a a c b"], order=order)
    if pruned:
        for ngram in (("a", "b"), ("b", "b", "c"), ("<s>", "a")):
            del model.probabilities[ngram], model.backoffs[ngram]
    sentences = [words for n in range(5) for words in itertools.product("abc", repeat=n)]
    graph = graph_of([" ".join(words) for words in sentences], lexicon, hmm)
    prior = torch.tensor(
        [
            sum(model.log10(w, ("<s>", *s)[: i + 1]) for i, w in enumerate((*s, "</s>")))
            for s in sentences
        ]
    )
    bonus = 1.5 * math.log(10) * prior + 2 * torch.tensor([len(words) for words in sentences])
    options = DecodingOptions(lm_weight=1.5, word_penalty=-2, beam=1e4)
    scores, lengths = 3 * torch.randn(12, 9, hmm.states), torch.randint(4, 10, (12,))
    found = Decoder(lexicon, model, hmm).search(scores, lengths, options)
    for own, length, (words, score) in zip(scores, lengths, found, strict=True):
        copies = (own.expand(len(sentences), -1, -1), length.expand(len(sentences)))
        totals = F.viterbi(*copies, graph).total + bonus
        assert score == pytest.approx(totals.max().item(), abs=1e-4)
        assert totals[sentences.index(tuple("abc"[w] for w in words))] > totals.max() - 1e-4


def test_narrow_beams_and_empty_audio_still_give_an_answer(lexicon):
    hmm = random_hmm(lexicon, 2)
    decoder = Decoder(lexicon, LanguageModel.estimate(["a b c"], order=1), hmm)
    scores = 50 * torch.nn.functional.one_hot(torch.tensor([[2, 3, 6, 7, 7]] * 2), 8).float()
    options = DecodingOptions(beam=10, max_active=1)
    assert decoder(scores, torch.tensor([5, 0]), options) == ["c", ""]
