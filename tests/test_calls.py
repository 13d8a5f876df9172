"""The Python calls do what the commands do, on audio and paths in any form."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from torch.testing import assert_close

import harken
from harken.acoustic import GmmOptions
from harken.cli.main import main
from harken.data import (
    AudioFile,
    Condition,
    FeatureFolder,
    Samples,
    Utterance,
    synthetic_digits,
    write_audio,
)
from harken.data.conditions.room import reverberate
from harken.recognizer import SpeechRecognizer
from harken.search import Lexicon
from harken.training import gmm
from harken.tuning import Calibration
from support.commands import contents, results

DIGITS = ["data=digits", "data.train_voices=5", "data.test_voices=2", "data.utterances=8"]
SMALL = GmmOptions(gaussians=80, passes=12)


@pytest.fixture(autouse=True)
def _at_home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def test_calls_and_commands_write_the_same():
    corpus, noisy = (
        synthetic_digits(5, 2, 8),
        Condition("babble+white", snr=8, codec="ulaw", seed=3),
    )
    heard = [*DIGITS, "noise.source=babble+white", "noise.snr=8", "codec=ulaw", "noise.seed=3"]
    model = harken.train(corpus, acoustic=SMALL, condition=noisy, out="a/model").recognizer
    few = Calibration(utterances=10, takes=2)
    tuned = harken.tune(
        model,
        corpus.train,
        "mfns",
        condition=noisy,
        calibration=few,
        rounds=1,
        held_out=0,
        out="a/tuned",
    )
    result = harken.evaluate(tuned.recognizer, corpus, noisy)
    small = ["acoustic.gaussians=80", "acoustic.passes=12"]
    short = [
        "calibration.utterances=10",
        "calibration.takes=2",
        "tuning.rounds=1",
        "tuning.held_out=0",
    ]
    assert main(["train", *heard, *small, "out=b/model"]) == 0
    assert main(["tune", "model=b/model", *heard, "enhance=mfns", *short, "out=b/tuned"]) == 0
    assert main(["evaluate", "model=b/tuned", *heard, "out=scores"]) == 0
    assert contents("a") == contents("b", "config.yaml")
    assert (result.wer, result.condition) == (
        results("scores")["wer"],
        "babble+white at 8 dB, ulaw",
    )


def test_interrupted_training_resumes_to_the_same_model(digits, monkeypatch):
    whole = harken.train(digits, acoustic=SMALL).recognizer

    def interrupt(row, log=gmm.tracking.log):
        if row["gaussians"] == 80:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(gmm.tracking, "log", interrupt)
        with pytest.raises(KeyboardInterrupt):
            harken.train(digits, acoustic=SMALL, out="model")
    with pytest.raises(harken.HarkenError, match="another config"):
        harken.train(digits, "plp", SMALL, out="model")
    with pytest.warns(harken.HarkenWarning, match="Resuming"):
        resumed = harken.train(digits, acoustic=SMALL, out="model").recognizer
    assert_close(resumed.state_dict(), whole.state_dict(), atol=0, rtol=0)


def test_a_call_changes_neither_its_model_nor_the_random_numbers(digit_model, digits):
    model, state = harken.load(digit_model), torch.get_rng_state()
    before = model.decoding, model.decoder
    grammar = harken.search.Grammar.loop(["one"])
    result = harken.evaluate(
        model, digits.test[:3], enhance="mfns", decoding={"beam": 90}, grammar=grammar, seed=5
    )
    assert {word for o in result.outcomes for word in o.hypothesis.split()} == {"one"}
    assert (model.decoding, model.decoder, len(model.frontend.enhancers)) == (*before, 0)
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize("form", ["text", "path", "array", "doubles", "tensor"])
def test_audio_in_any_form(digit_model, digits, form):
    model, spoken = harken.load(digit_model), digits.train[0]
    soundfile.write("home/a.wav", samples := spoken.audio.read(16000), 16000, "FLOAT")
    forms = {"array": samples, "doubles": samples.astype(float), "tensor": torch.tensor(samples)}
    audio = (forms | {"text": "~/a.wav", "path": Path("home/a.wav")})[form]
    batch, expected = (
        audio[None] if form in forms else audio,
        model.frontend(forms["tensor"][None])[0],
    )
    assert model.transcribe(audio) == model.recognize(batch)[0] == spoken.text
    assert_close(model.frontend(batch)[0], expected)
    assert_close(model.frontend([audio, samples[:4000]])[0][:1], expected)
    assert model.loss(batch, None, [spoken.text]).isfinite()
    assert harken.evaluate(model, [Utterance("a", audio, spoken.text)]).wer == 0
    assert list(harken.inference.transcribe(model, audio).values()) == [spoken.text]
    (features,) = harken.extract(model, audio, "features").values()
    assert_close(torch.from_numpy(features), expected[0])
    write_audio("copy.wav", audio, 16000)
    np.testing.assert_allclose(AudioFile("copy.wav").read(16000), samples, atol=1e-4)
    (noisy,) = Condition(noise=audio, snr=0).apply([Utterance("a", samples)])
    np.testing.assert_allclose(noisy.audio.read(16000), 2 * samples, atol=1e-5)


def test_a_tilde_is_the_home_folder(digit_model, digits):
    harken.load(digit_model).save("~/m")
    Path("home/words.dic").write_text("yes Y EH S")
    write_audio("~/noise/a.wav", np.random.default_rng(0).normal(0, 0.1, 8000), 16000)
    harken.evaluate("~/m", digits.test[:2], Condition("~/noise", room="~/noise"), out="~/scores")
    harken.extract("~/m", "~/noise", "~/features")
    harken.reporting.report("~/scores", "~/report")
    assert (list(FeatureFolder("~/features")), len(Lexicon.read("~/words.dic").phones)) == (
        ["a"],
        4,
    )
    assert [path.name for path in Path().iterdir()] == ["home"]


def test_an_id_never_leaves_the_output_folder():
    harken.extract("mfcc", [Utterance("~/a", np.zeros(800))], ".")
    assert not list(Path("home").iterdir())
    for ids, message in ((["../a"], "inside an output folder"), (["a", "a"], "more than once")):
        with pytest.raises(harken.HarkenError, match=message):
            harken.extract("mfcc", [Utterance(name, np.zeros(800)) for name in ids], "out")


def test_audio_without_a_rate_is_not_resampled_in_silence():
    with pytest.warns(harken.HarkenWarning, match="taken to be at 16000 Hz"):
        Utterance("a", np.zeros(800)).audio.read(8000)


def test_a_recogniser_that_only_recognises_can_be_evaluated():
    class Loudness(SpeechRecognizer):
        frontend = harken.make_frontend()

        def hypotheses(self, signal):
            return ["loud" if row.abs().max() > 0.5 else "soft" for row in signal.values]

    speech = [Utterance(str(level), np.full(800, level), "loud") for level in (0.1, 0.9)]
    assert harken.evaluate(Loudness(), speech).wer == 50


def test_a_room_keeps_the_direct_sound_in_time_and_the_power():
    speech, response = (
        np.random.default_rng(0).normal(0, 0.1, 4000).astype(np.float32),
        np.zeros(900),
    )
    response[[200, 500]] = 0.7, 1.0
    expected = 0.7 * speech + np.pad(speech, (300, 0))[:4000]
    expected *= np.linalg.norm(speech) / np.linalg.norm(expected)
    np.testing.assert_allclose(reverberate(speech, response), expected, atol=1e-5)
    (heard,) = Condition(room=Samples(response, 16000)).apply([Utterance("a", speech)])
    np.testing.assert_allclose(heard.audio.read(16000), expected, atol=1e-5)
