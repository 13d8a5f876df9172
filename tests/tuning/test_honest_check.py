"""The figures that tuning prints come from speech and noise that chose nothing."""

import threading

import numpy as np
import pytest
import soundfile

import harken
from harken.data import Condition
from harken.data.conditions import noise, room
from harken.tuning import Calibration

SHORT = {"rounds": 1, "steps": 2, "batch_seconds": 6}


@pytest.fixture(scope="module")
def noises(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noises")
    for n in range(6):
        soundfile.write(folder / f"{n}.wav", np.random.default_rng(n).normal(0, 0.1, 16000), 16000)
    return folder


@pytest.fixture
def draws(monkeypatch):
    """The take, the utterance and the file of each draw of noise."""
    seen, read, read_clip = [], noise._Noisy.read, noise.read_clip
    current = {}

    def noted_read(self, rate):
        current[threading.get_ident()] = self.labels
        return read(self, rate)

    def noted_clip(clip, rate):
        if labels := current.get(threading.get_ident()):
            seen.append((*labels, clip.name))
        return read_clip(clip, rate)

    monkeypatch.setattr(noise._Noisy, "read", noted_read)
    monkeypatch.setattr(noise, "read_clip", noted_clip)
    return seen


@pytest.fixture
def plans(monkeypatch):
    seen = []
    monkeypatch.setattr("harken.tuning.api.announce_plan", lambda plan, _: seen.append(plan))
    return seen


def test_in_fresh_noise(recognizer, digits, noises, draws, plans, monkeypatch, tmp_path):
    monkeypatch.setattr("harken.tuning.planning._FEWEST_TO_HALVE", 10)
    monkeypatch.setattr("harken.tuning.fresh.validation_set._MOST_COPIES", 1)
    condition = Condition(noises, 5)
    tuned = harken.tune(recognizer, digits.train, condition=condition, out=tmp_path, **SHORT)
    parts = plans[0].training, plans[0].validation, plans[0].test
    speakers = [{u.speaker for u in part} for part in parts]
    files = [{f for _, name, f in draws if name[:7] in own} for own in speakers]
    for own in (speakers, files):
        assert all(own)
        assert len(set.union(*own)) == sum(map(len, own))
    assert tuned.before.words == sum(len(u.text.split()) for u in plans[0].test)
    assert "chose nothing. It is in files of the noise that tuning did not" in tuned.summary()

    with pytest.warns(harken.HarkenWarning, match="tuned in 6 of the 6 recordings"):
        harken.evaluate(tmp_path, digits.test[:2], condition)
    harken.evaluate(tmp_path, digits.test[:2], condition, enhance="none")
    harken.evaluate(tmp_path, digits.test[:2], Condition("white"))


@pytest.mark.parametrize("enhance", ["mask", "best"], ids=["fresh noise", "fixed copies"])
def test_the_test_is_in_another_room(enhance, recognizer, digits, plans, monkeypatch, tmp_path):
    random, seen, read = np.random.default_rng(0), [], room._Reverberant.read
    (rooms := tmp_path / "rooms").mkdir()
    for name in "abcdef":
        echo = random.normal(0, 0.2, 6000) * np.exp(-np.arange(6000) / 1500)
        soundfile.write(rooms / f"{name}.wav", echo, 16000)

    def noted_read(self, rate):
        seen.append((self.labels[-1], self.rooms))
        return read(self, rate)

    monkeypatch.setattr(room._Reverberant, "read", noted_read)
    monkeypatch.setattr("harken.tuning.planning._FEWEST_TO_HALVE", 10)
    monkeypatch.setattr("harken.tuning.fresh.validation_set._MOST_COPIES", 1)
    condition, out = Condition(room=rooms), tmp_path / "out"
    options = SHORT if enhance == "mask" else SHORT | {"calibration": Calibration(10, 1)}
    tuned = harken.tune(recognizer, digits.train, enhance, condition=condition, out=out, **options)
    tested = {u.id for u in plans[0].test}
    in_test, elsewhere = (
        {file for name, files in seen if (name in tested) == is_test for file in files}
        for is_test in (True, False)
    )
    assert sorted([*in_test, *elsewhere]) == sorted(rooms.iterdir())
    assert "chose nothing. It is in 1 of the 6 rooms that tuning did not" in tuned.summary()
    with pytest.warns(harken.HarkenWarning, match="tuned in 6 of the 6 impulse responses"):
        harken.evaluate(out, digits.test[:2], condition)


def test_an_adapted_gmm_knows_its_noise_again(recognizer, digits, noises, tmp_path):
    condition = Condition(noises, 5)
    harken.adapt(recognizer, digits.train[:8], method="map", condition=condition, out=tmp_path)
    with pytest.warns(harken.HarkenWarning, match="tuned in 6 of the 6 recordings"):
        harken.evaluate(tmp_path, digits.test[:2], condition)
    assert not recognizer.frontend.tuned_in


@pytest.mark.parametrize("method", ["fixed copies", "search"])
@pytest.mark.filterwarnings("ignore:Tuning did not improve")
def test_the_other_methods_validate_in_other_noise(
    method, recognizer, digits, noises, draws, plans
):
    model = harken.load(recognizer.transcribe) if method == "search" else recognizer
    options = {"calls": 30} if method == "search" else {"rounds": 1, "steps": 1}
    harken.tune(model, digits.train[:10], "mfns", condition=Condition(noises, 5), **options)
    parts = ({u.id for u in part} for part in (plans[0].training, plans[0].validation))
    learned, checked = ({file for _, name, file in draws if name in own} for own in parts)
    assert learned
    assert checked
    assert learned.isdisjoint(checked)


@pytest.mark.parametrize(("drawn", "share"), [(10, 0.2), (1000, 0.5)], ids=["spare", "halved"])
def test_fixed_copies_have_a_test_set(drawn, share, recognizer, digits, noises, draws, plans):
    options = {"calibration": Calibration(drawn, 1), "held_out": share, "rounds": 1, "steps": 2}
    speech = digits.train[:44]
    tuned = harken.tune(recognizer, speech, "best", condition=Condition(noises, 5), **options)
    plan = plans[0]
    names = [{u.id for u in part} for part in (plan.training, plan.validation, plan.test)]
    files = [{file for _, name, file in draws if name in own} for own in names]
    for own in (names, files):
        assert all(own)
        assert len(set.union(*own)) == sum(map(len, own))
    assert "chose nothing. It is in files of the noise" in tuned.summary()
    for model, score in ((recognizer, tuned.before), (tuned.recognizer, tuned.after)):
        assert harken.evaluate(model, plan.test).wer == pytest.approx(score.wer, abs=2)


def test_a_search_does_not_warm_up_on_the_speech_that_checks_it(recognizer, digits, plans):
    program, noisy = harken.load(recognizer.transcribe), Condition("white", 5)
    tuned = harken.tune(program, digits.train[:10], "mask", condition=noisy, calls=30, **SHORT)
    checked, learned = (
        {u.id for u in own} for own in (plans[0].validation, plans[0].warm_up.speech)
    )
    assert checked
    assert learned == {u.id for u in digits.train[:10]} - checked
    assert "chose nothing" in tuned.summary()
