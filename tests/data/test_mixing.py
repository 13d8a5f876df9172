import numpy as np
import pytest
import scipy.signal
import soundfile

from harken import HarkenError
from harken.data import Samples, Utterance, add_noise, noise_source, synthetic_digits


def noise_in(utterances, source, snr=10, **options):
    mixed = add_noise(utterances, source, snr, **options)
    return [
        m.audio.read(16000) - u.audio.read(16000) for m, u in zip(mixed, utterances, strict=True)
    ]


def tone(hertz, rate=16000):
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)


def strongest(samples):
    return np.fft.rfftfreq(len(samples), 1 / 16000)[np.abs(np.fft.rfft(samples)).argmax()]


@pytest.mark.parametrize("name", ["white", "pink", "rumble", "babble"])
@pytest.mark.parametrize("snr", [-5, 10])
def test_snr_is_the_ratio_of_mean_powers(digits, name, snr):
    speech = digits.test[0].audio.read(16000)
    (noise,) = noise_in(digits.test[:1], noise_source(name, talkers=digits.train), snr)
    assert 10 * np.log10(np.mean(speech**2) / np.mean(noise**2)) == pytest.approx(snr, abs=1e-3)


def test_noise_depends_on_seed_take_and_id_alone(digits):
    white, pair = noise_source("white"), digits.test[:2]
    first, second = noise_in(pair, white)
    np.testing.assert_array_equal(noise_in(pair[1:], white)[0], second)
    for other in (second, noise_in(pair, white, seed=1)[0], noise_in(pair, white, take="b")[0]):
        assert abs(np.corrcoef(first[:5000], other[:5000])[0, 1]) < 0.1


def test_rumble_is_low_pitched_and_drifts():
    noise = noise_source("rumble")(np.random.default_rng(0), 30 * 16000, 16000, "")
    hertz, power = scipy.signal.welch(noise, 16000, nperseg=1024)
    assert power[hertz < 300].sum() > 0.8 * power.sum()
    levels = 10 * np.log10(np.square(noise).reshape(60, -1).mean(1))
    assert 1.5 < levels.std() < 4
    assert np.corrcoef(levels[:-1], levels[1:])[0, 1] > 0.6


def test_a_file_named_rumble_is_not_taken_for_the_generated_noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("rumble", np.full(1600, 0.25), 16000, format="WAV")
    assert noise_source("rumble")(np.random.default_rng(0), 800, 16000, "").std() < 1e-3


def test_pink_noise_falls_3_db_an_octave(digits):
    hertz, power = scipy.signal.welch(noise_in(digits.test[:1], noise_source("pink"))[0], 16000)
    assert np.polyfit(np.log(hertz[3:-3]), np.log(power[3:-3]), 1)[0] == pytest.approx(-1, abs=0.1)


def test_babble_leaves_out_the_speaker():
    talkers = [Utterance(str(f), Samples(tone(f), 16000), speaker=str(f)) for f in (500, 900)]
    noise = noise_in(talkers, noise_source("babble", talkers=talkers))
    assert [strongest(samples) for samples in noise] == [900, 500]


def test_a_folder_keeps_calibration_and_test_noise_apart(digits, tmp_path):
    for purpose, hertz in (("calibrate", 300), ("test", 2000)):
        (tmp_path / purpose).mkdir()
        soundfile.write(tmp_path / purpose / "a.flac", tone(hertz, 44100)[:4410], 44100)
    for purpose, hertz in (("calibrate", 300), ("test", 2000)):
        (noise,) = noise_in(digits.test[:1], noise_source(tmp_path, purpose))
        assert strongest(noise) == pytest.approx(hertz, abs=2)


def test_missing_or_silent_noise_is_an_error(digits, tmp_path):
    with pytest.raises(HarkenError, match=r"noise\.source=whte"):
        noise_source("whte")
    soundfile.write(tmp_path / "hush.wav", np.zeros(100), 16000)
    with pytest.raises(HarkenError, match=r"hush\.wav is silent"):
        noise_in(digits.test[:1], noise_source(tmp_path))


def test_synthetic_digits_follow_their_seed():
    first, same, other = (
        synthetic_digits(1, 0, 1, seed).train[0].audio.samples for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, same)
    assert not np.array_equal(first[:1000], other[:1000])
