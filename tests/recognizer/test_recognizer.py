from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import torch
from torch.testing import assert_close

import harken
from harken.data import Samples, read_batch
from harken.frontends import make_variant
from harken.frontends.cutting import Cutting
from harken.recognizer import OBJECTIVES, Evidence, Posterior, Supervision
from harken.search import Alignment, align
from support.paths import all_paths, random_graph
from support.training import wer


@pytest.fixture
def recognizer(digit_model):
    return harken.load(digit_model)


def test_recognises_unseen_voices(recognizer, digits, tmp_path):
    assert wer(recognizer, digits.test) < 8
    utterance = digits.train[0]
    soundfile.write(tmp_path / "call.wav", samples := utterance.audio.read(16000), 16000)
    assert recognizer.transcribe(str(tmp_path / "call.wav")) == utterance.text
    assert recognizer.transcribe(torch.from_numpy(samples)) == utterance.text
    assert recognizer.transcribe(torch.zeros(10)) == ""


def test_filling_digital_silence_saves_most_of_the_errors_that_it_causes(recognizer, digits):
    padded = [replace(u, audio=Samples(np.pad(u.audio.samples, 8000), 16000)) for u in digits.test]
    recognizer.frontend = make_variant(recognizer.frontend, {"skip_pauses": False})
    recognizer.cutting = Cutting()  # which leaves a clip whole
    filled = wer(recognizer, padded)
    recognizer.frontend = make_variant(recognizer.frontend, {"fill_silence": False})
    assert filled < 0.5 * wer(recognizer, padded)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_loss_reaches_the_waveform_and_every_parameter(recognizer, digits, objective):
    recognizer.frontend.set_enhancement(["mfns", "rescale"])
    utterances, wave, lengths = read_batch(digits.test[:2], 16000)
    loss = recognizer.loss(wave.requires_grad_(), lengths, [u.text for u in utterances], objective)
    loss.backward()
    for tensor in (wave, *recognizer.parameters()):
        assert tensor.grad.isfinite().all()
        assert tensor.grad.any()
    assert recognizer.loss(wave, lengths, ["six", "six"], objective) > loss


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_three_frames_with_ten_words_are_skipped_and_named(recognizer, digits, objective):
    (first, _), wave, lengths = read_batch(digits.test[:2], 16000)
    lengths[1] = 720
    with pytest.warns(harken.HarkenWarning, match="Skipped 1 .*row 1"):
        loss = recognizer.loss(wave.requires_grad_(), lengths, [first.text, "one " * 10], objective)
    loss.backward()
    assert_close(loss, recognizer.loss(wave[:1], lengths[:1], [first.text], objective))
    assert wave.grad.isfinite().all()


def test_posterior_is_torchs_cross_entropy():
    scores, prior, states = torch.randn(2, 5, 4), torch.randn(4), torch.randint(-1, 4, (2, 5))
    logits = (0.3 * scores + prior).mT
    expected = torch.nn.functional.cross_entropy(logits, states, ignore_index=-1, reduction="sum")
    supervision = Supervision(None, Alignment(states, None))
    model, evidence = SimpleNamespace(log_prior=prior), Evidence(None, None, scores, None)
    assert_close(Posterior()(model, evidence, supervision), expected)


def test_mmi_is_minus_the_log_posterior_of_the_transcript_among_its_competitors():
    everything = random_graph(3, 12, 3)._replace(initial=torch.zeros(1, 3), final=torch.zeros(1, 3))
    transcript = everything._replace(
        weight=everything.weight.index_fill(1, torch.arange(4), -torch.inf)
    )
    scores, lengths = torch.randn(1, 4, 3), torch.tensor([4])
    own, total = (
        torch.tensor([weight for weight, *_ in all_paths(0.3 * scores[0], graph)]).logsumexp(0)
        for graph in (transcript, everything)
    )
    model, evidence = (
        SimpleNamespace(competitors=lambda: everything),
        Evidence(None, None, scores, lengths),
    )
    supervision = Supervision(transcript, align(scores, lengths, transcript))
    assert_close(OBJECTIVES["mmi"]("all")(model, evidence, supervision), total - own)


def test_the_competitors_include_every_transcript(recognizer, digits):
    utterances, wave, lengths = read_batch(digits.test[:1], 16000)
    scores, frames = recognizer(wave, lengths)
    states = align(scores, frames, recognizer.graph([utterances[0].text])).states
    only_those = torch.nn.functional.one_hot(states, scores.shape[2]).log()
    assert torch.equal(align(only_those, frames, recognizer.competitors()).states, states)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("one",), "list of 1"), ((["one"], "posterier"), "'posterior'")],
)
def test_mistakes_in_a_loss_are_named(recognizer, arguments, message):
    with pytest.raises(harken.HarkenError, match=message):
        recognizer.loss(torch.randn(1, 8000), None, *arguments)


def test_a_loss_names_a_word_that_the_lexicon_lacks_and_goes_on(recognizer):
    with pytest.warns(harken.HarkenWarning, match="guessed pronunciation: ten"):
        assert recognizer.loss(torch.randn(1, 8000), None, ["ten"]).isfinite()


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_gpu_equals_cpu(recognizer, digits):
    utterances, wave, lengths = read_batch(digits.test[:4], 16000)
    texts = [utterance.text for utterance in utterances]
    heard, loss = recognizer.recognize(wave, lengths), recognizer.loss(wave, lengths, texts)
    assert recognizer.cuda().recognize(wave.cuda(), lengths) == heard
    assert_close(recognizer.loss(wave.cuda(), lengths, texts).cpu(), loss, atol=1e-2, rtol=0)
