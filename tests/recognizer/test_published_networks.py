"""Multilingual Whisper and wav2vec 2.0, by name from Hugging Face's cache."""

import json
from contextlib import nullcontext

import pytest
import torch
import transformers as hf
from torch.testing import assert_close

import harken
from harken.data import Condition, read_utterances
from support.download_models import CACHED


@pytest.fixture(scope="module", params=CACHED)
def name(request):
    try:
        hf.AutoConfig.from_pretrained(request.param)
    except OSError:
        pytest.skip(f"needs {request.param} in the cache; run support/download_models.py")
    return request.param


@pytest.fixture(scope="module")
def recognizer(name):
    return harken.load(f"hf:{name}")


@pytest.fixture(scope="module")
def sentence(real_data):
    return read_utterances(real_data / "librispeech/dev", needs_text=True)[0]


def test_it_gives_what_transformers_pipeline_does(name, recognizer, sentence):
    pipeline = hf.pipeline("automatic-speech-recognition", name, device="cpu")
    wave = sentence.audio.read(16000)
    if "whisper" in name:  # whose pipeline fails in transformers 5.0
        inputs = pipeline.feature_extractor(wave, sampling_rate=16000, return_tensors="pt")
        tokens = pipeline.model.generate(**inputs, return_timestamps=True)
        expected = pipeline.tokenizer.decode(tokens[0], skip_special_tokens=True)
    else:
        expected = pipeline(wave)["text"]
    assert recognizer.transcribe(wave) == expected.strip()
    assert harken.evaluate(recognizer, [sentence]).wer < 10


def test_the_gradient_of_its_loss_is_the_slope_between_two_points(recognizer, sentence):
    (noisy,) = Condition("white", snr=0).apply([sentence])
    wave = torch.as_tensor(noisy.audio.read(16000)).requires_grad_()

    def loss(samples):
        return recognizer.loss(samples[None], None, [sentence.text])

    (gradient,) = torch.autograd.grad(loss(wave), wave)
    step = 1e-3 * gradient / gradient.norm()
    with torch.no_grad():
        rise = loss(wave + step) - loss(wave - step)
    assert_close(rise, 2 * gradient @ step, rtol=0.05, atol=0)


def test_a_tuned_folder_finds_it_again(recognizer, sentence, tmp_path):
    short = {"rounds": 1, "steps": 1, "held_out": 0}
    found = harken.tune(recognizer, [sentence], condition=Condition("white"), out=tmp_path, **short)
    heard = harken.load(tmp_path).transcribe(sentence.audio)
    assert heard == found.recognizer.transcribe(sentence.audio)
    assert "raft" in heard.lower()


def test_weights_that_are_random_at_each_load_do_not_count_as_a_change(name, recognizer, tmp_path):
    recognizer.save(tmp_path)
    torch.manual_seed(1)
    assert harken.load(tmp_path).reference["digest"] == recognizer.reference["digest"]
    description = json.loads((tmp_path / "model.json").read_text())
    is_random = description["recognizer"].pop("random", None)  # as earlier releases wrote it
    description["recognizer"]["digest"] = "0" * 16
    (tmp_path / "model.json").write_text(json.dumps(description))
    assert bool(is_random) == ("wav2vec2" in name)
    with nullcontext() if is_random else pytest.warns(harken.HarkenWarning, match="has changed"):
        harken.load(tmp_path)
