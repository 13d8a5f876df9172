"""Audio of an odd level, depth or length is kept faithfully, or noticed."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import harken
from harken.audio.writing import fitted_to_16_bits, write_blocks
from harken.data import AudioFile, Samples, write_audio

SOUND = np.random.default_rng(0).uniform(-1, 1, 16000).astype(np.float32)


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def enhanced(function, samples=SOUND / 2, **options):
    frontend = harken.make_frontend(enhance={"denoiser": {"function": function, **options}})
    return frontend.enhance_audio(torch.from_numpy(samples)[None])[0].numpy()


@pytest.mark.parametrize(
    ("name", "stored", "peak", "written"),
    [
        ("a.wav", "PCM_16", 1e-3, "PCM_16"),
        ("a.wav", "ULAW", 0.5, "PCM_16"),
        ("a.ogg", "VORBIS", 0.3, "PCM_16"),
        ("a.flac", "PCM_24", 1e-3, "PCM_24"),
        ("a.wav", "PCM_32", 0.5, "FLOAT"),
        ("a.wav", "FLOAT", 1e-4, "FLOAT"),
    ],
)
def test_enhancing_keeps_the_bit_depth(name, stored, peak, written):
    soundfile.write(name, peak * SOUND, 16000, stored)
    same = {"denoiser": {"function": lambda x: x, "delay": 0}}
    (path,) = harken.inference.enhance("mfcc", name, "out", enhance=same).values()
    assert soundfile.info(path).subtype == written
    given, error = soundfile.read(name)[0], 2**-15 if written == "PCM_16" else 1e-3 * peak
    np.testing.assert_allclose(soundfile.read(path)[0], given, atol=error)


@pytest.mark.parametrize("write", [write_audio, lambda p, x, r: write_blocks(Path(p), [x, x], r)])
def test_quiet_audio_is_not_rounded_away_and_nan_is_never_written(write):
    with pytest.warns(harken.HarkenWarning, match="peaks at only -106 dB"):
        write("quiet.wav", 5e-6 * SOUND, 16000)
    assert (soundfile.read("quiet.wav", 16000, dtype="float32")[0] == 5e-6 * SOUND).all()
    with pytest.raises(harken.HarkenError, match="NaN"):
        write("bad.wav", np.append(SOUND, np.nan), 16000)
    assert not Path("bad.wav").exists()


@pytest.mark.parametrize("peak", [1e-6, 0.5, 3])
def test_a_program_gets_audio_that_16_bits_can_hold(peak):
    fitted = fitted_to_16_bits(peak * SOUND)
    assert 2**-8 < np.abs(fitted).max() <= 1
    np.testing.assert_allclose(fitted / fitted.max(), SOUND / SOUND.max(), atol=1e-6)


def test_levels_that_cannot_be_right_are_noticed_on_reading():
    for name, samples in {"spike": np.append(SOUND, 1e25), "whole": 3e4 * SOUND}.items():
        soundfile.write(f"{name}.wav", samples, 16000, "FLOAT")
    soundfile.write("faint.wav", 5e-6 * SOUND, 16000, "FLOAT")
    for spiked in (AudioFile("spike.wav"), Samples(np.append(SOUND, 1e25), 16000)):
        with pytest.raises(harken.HarkenError, match=r"a sample of 1e\+25"):
            spiked.read(16000)
    for name, message in {"whole": "32768", "faint": "only -106 dB"}.items():
        with pytest.warns(harken.HarkenWarning, match=message):
            AudioFile(f"{name}.wav").read(16000)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.repeat(x, 3), "3.00 times as many"),
        (lambda x: x[::2], "0.50 times as many"),
        (lambda x: x[:4000], "times as many"),
        (lambda x: np.tile(x, 5), "times as many"),
        (lambda x: 32768 * x, "Divide 16-bit"),
    ],
)
def test_a_denoiser_that_returns_another_rate_or_scale_is_refused(function, message):
    with pytest.raises(harken.HarkenError, match=message):
        enhanced(function)


def test_a_denoiser_may_fill_up_or_drop_a_frame_and_silence_gets_a_warning():
    for function in (lambda x: np.pad(x, (0, -len(x) % 40000)), lambda x: x[:-500]):
        np.testing.assert_allclose(enhanced(function), SOUND / 2, atol=1e-6)
    with pytest.warns(harken.HarkenWarning, match="80 dB below"):
        enhanced(lambda x: x / 32768)
    with pytest.warns(harken.HarkenWarning, match="into silence"):
        harken.inference.enhance(
            "mfcc", SOUND, "out", enhance={"denoiser": {"function": np.zeros_like}}
        )
