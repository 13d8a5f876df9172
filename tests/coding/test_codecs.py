import shutil

import numpy as np
import pytest
from scipy.signal import correlate

import harken
from harken.data import Samples, Utterance, add_codec

needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")


def snr(original, coded):
    return 10 * np.log10(np.sum(original**2) / np.sum((coded - original) ** 2))


@pytest.mark.parametrize(
    ("codec", "low", "high"),
    [("g711", 33, 40), ("alaw", 33, 40), ("gsm", 6, 25), ("gsm-gsm", 4, 20)]
    + [pytest.param(name, 1, 20, marks=needs_sox) for name in ("amr", "amr475", "gsm-amr")],
)
def test_coded_speech_keeps_its_length_and_timing(digits, codec, low, high):
    original = digits.test[0]
    (coded,) = add_codec([original], codec)
    assert low < snr(original.audio.read(8000), coded.audio.read(8000)) < high
    for rate in (8000, 16000, 22050):
        own, other = original.audio.read(rate), coded.audio.read(rate)
        assert len(own) == len(other)
        assert abs(correlate(other, own).argmax() - len(own) + 1) <= rate / 8000


def test_a_tandem_is_one_codec_after_the_other_and_loud_audio_is_not_clipped(digits):
    loud = Utterance("a", Samples(digits.test[0].audio.read(8000) * 20, 8000))
    (tandem,), (nested,) = (
        add_codec([loud], "alaw-gsm"),
        add_codec(add_codec([loud], "alaw"), "gsm"),
    )
    np.testing.assert_array_equal(tandem.audio.read(8000), nested.audio.read(8000))
    assert snr(loud.audio.read(8000), add_codec([loud], "ulaw")[0].audio.read(8000)) > 33


def test_a_random_codec_depends_on_the_id_alone(digits):
    chosen = {u.id: u.audio.codecs for u in add_codec(digits.train, "gsm+ulaw")}
    assert 0.3 < list(chosen.values()).count(("gsm",)) / len(chosen) < 0.7
    assert all(u.audio.codecs == chosen[u.id] for u in add_codec(digits.train[::-3], "gsm+ulaw"))


def test_mistakes(monkeypatch):
    with pytest.raises(harken.HarkenError, match="Did you mean 'gsm'"):
        add_codec([], "ulaw-gms")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(harken.HarkenError, match="apt install sox"):
        add_codec([], "amr670")
