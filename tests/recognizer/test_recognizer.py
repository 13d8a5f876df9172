import pytest
import soundfile
import torch
from torch.testing import assert_close

import harken
from harken.data import read_batch
from harken.recognizer import OBJECTIVES, Posterior
from harken.search import Alignment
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
    assert_close(Posterior()(scores, prior, Alignment(states, torch.ones(2, dtype=bool))), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((["ten"],), r"ten \(1\)"), (("one",), "list of 1"), ((["one"], "posterier"), "'posterior'")],
)
def test_mistakes_in_a_loss_are_named(recognizer, arguments, message):
    with pytest.raises(harken.HarkenError, match=message):
        recognizer.loss(torch.randn(1, 8000), None, *arguments)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_gpu_equals_cpu(recognizer, digits):
    utterances, wave, lengths = read_batch(digits.test[:4], 16000)
    texts = [utterance.text for utterance in utterances]
    heard, loss = recognizer.recognize(wave, lengths), recognizer.loss(wave, lengths, texts)
    assert recognizer.cuda().recognize(wave.cuda(), lengths) == heard
    assert_close(recognizer.loss(wave.cuda(), lengths, texts).cpu(), loss, atol=1e-2, rtol=0)
