"""Noise and rooms that are very long, or damaged."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import harken
from harken.audio.sndfile_stream import SndfileStream
from harken.data import Condition, Utterance, read_batch
from harken.data.conditions.noise import noise_source
from harken.errors import SkippedInput

SPEECH = [Utterance(str(n), np.full(800, 0.1), "yes", f"voice {n}") for n in range(20)]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_noise(path, seconds, rate=16000):
    Path(path).parent.mkdir(exist_ok=True)
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, round(seconds * rate)), rate)


@pytest.mark.parametrize(("name", "rate"), [("a.wav", 16000), ("a.flac", 44100), ("a.ogg", 8000)])
def test_a_draw_from_a_long_file_is_that_stretch_of_the_whole(name, rate):
    write_noise(name, 12.34, rate)
    whole, draw = resample_poly(soundfile.read(name)[0], 16000, rate), noise_source(name)
    for seed, samples in enumerate([1, 800, 16000, 40000, 48001, len(whole) - 1, 100]):
        start = np.random.default_rng(seed).integers(len(whole) - samples + 1)
        found = draw(np.random.default_rng(seed), samples, 16000, "")
        np.testing.assert_allclose(found, whole[start : start + samples], atol=1e-6)


@pytest.mark.parametrize("source", ["long.wav", "babble"])
def test_a_draw_decodes_little_more_than_it_needs(source, monkeypatch):
    write_noise("long.wav", 300)
    decoded, blocks = [], SndfileStream.blocks
    monkeypatch.setattr(
        SndfileStream, "blocks", lambda own, start, n: decoded.append(n) or blocks(own, start, n)
    )
    draw = noise_source(source, talkers=[Utterance("talk", "long.wav")])
    assert draw(np.random.default_rng(0), 48000, 16000, "").any()
    assert max(decoded) <= 15 * 16000


@pytest.mark.parametrize("kind", ["noise", "room"])
@pytest.mark.parametrize("damage", ["text", "nan"])
def test_a_damaged_file_is_named_and_costs_no_speech(kind, damage):
    write_noise("folder/good.wav", 0.1)
    soundfile.write("folder/bad.wav", np.full(800, np.nan), 16000, "FLOAT")
    if damage == "text":
        Path("folder/bad.wav").write_text("not audio")
    with pytest.warns(SkippedInput, match=r"bad\.wav"):
        result = harken.evaluate(lambda _: "yes", SPEECH, Condition(**{kind: "folder"}))
    assert (len(result.outcomes), result.skipped) == (20, 0)
    with pytest.raises(harken.HarkenError, match=r"can be used.*bad\.wav"):
        harken.evaluate(lambda _: "yes", SPEECH, Condition(**{kind: "folder/bad.wav"}))


def test_a_missing_talker_of_the_babble_costs_no_speech():
    noisy = Condition("babble", talkers=[*SPEECH[:5], Utterance("gone", "gone.wav")]).apply(SPEECH)
    with pytest.warns(SkippedInput, match=r"babble.*gone\.wav"):
        assert len(read_batch(noisy, 16000).utterances) == 20
