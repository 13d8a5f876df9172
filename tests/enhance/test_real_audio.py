"""Enhancing as audio arrives, at higher rates, and with several channels."""

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import butter, resample_poly, sosfiltfilt
from torch.testing import assert_close

import harken
from harken.data import Condition, read_utterances
from harken.frontends import AudioEnhancer, blocks
from harken.testing import speechlike

CAUSAL = {"mask": {"causal": True}, "share": {"causal": True}}


def enhancer_of(enhance, **options):
    return AudioEnhancer(harken.make_frontend(enhance=enhance, **options)).requires_grad_(False)


def decibels(part, whole):
    return 20 * np.log10(1e-20 + np.linalg.norm(part) / np.linalg.norm(whole))


def band(wave, *edges):
    return sosfiltfilt(butter(8, edges, "band", fs=48000, output="sos"), np.asarray(wave))


@pytest.fixture(scope="module")
def wave():
    """At 48 kHz: a second of noise, then loud broad bursts in it."""
    random = np.random.default_rng(0)
    loud = (np.arange(144_000) > 48_000) & (np.arange(144_000) % 24_000 < 12_000)
    voice = resample_poly(speechlike(1, 48_000)[0], 3, 1)
    voice = 0.1 * voice / voice.std() + 0.03 * random.normal(size=144_000)
    return torch.tensor(0.003 * random.normal(size=144_000) + 0.3 * loud * voice).float()


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("enhance", [CAUSAL, "streaming"], ids=str)
def test_a_stream_gives_what_a_call_gives_and_is_never_late(enhance, rate, wave):
    enhancer, wave = enhancer_of(enhance), wave[None, 40_000:80_001]
    stream, parts, pushed = enhancer.stream(rate), [], 0
    sizes = np.random.default_rng(0).integers(0, 3000, 40).cumsum().tolist()
    for chunk in wave.tensor_split(sizes, 1):
        parts.append(stream.push(chunk))
        pushed += chunk.shape[1]
        assert pushed - sum(own.shape[1] for own in parts) <= 0.04 * rate
    found = torch.cat([*parts, stream.finish()], 1)
    assert_close(found, enhancer(wave, sample_rate=rate), atol=1e-5, rtol=0)


def test_a_causal_share_adds_that_share_back(wave):
    flat = {"share": 0.3, "causal": True}
    mixed, masked = (
        enhancer_of(e)(wave) for e in (CAUSAL | {"share": flat}, {"mask": CAUSAL["mask"]})
    )
    assert_close(mixed, 0.3 * wave + 0.7 * masked, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("enhance", "remedy"),
    [
        ("mask", "streaming=true"),
        ({"mask": {"causal": True}, "share": {}}, "enhance.share.causal=true"),
        ("log_mmse", "Only the mask"),
    ],
)
def test_what_cannot_stream_names_the_option(enhance, remedy):
    with pytest.raises(harken.HarkenError, match=remedy):
        enhancer_of(enhance).stream()


def test_tuning_makes_an_enhancer_that_streams(recognizer, digits, tmp_path):
    noisy, short = Condition("white", snr=5), {"rounds": 1, "steps": 2, "held_out": 0}
    options = {"condition": noisy, "streaming": True, "out": tmp_path, **short}
    harken.tune(recognizer, digits.train[:8], ["mask", "share"], **options)
    enhancer, untuned = harken.load_enhancer(tmp_path), enhancer_of(CAUSAL)
    assert enhancer.stream().delay == 480
    for name in ("mask", "share"):
        first, second = (next(e.frontend.enhancers[name].parameters()) for e in (enhancer, untuned))
        assert not first.equal(second)
    with pytest.raises(harken.HarkenError, match="cannot stream"):
        harken.tune(recognizer, digits.train[:8], "mfns", streaming=True)


@pytest.mark.parametrize("enhance", ["mask", CAUSAL, "log_mmse", "mfns"], ids=str)
def test_the_high_band_stays_in_speech_and_falls_in_pauses(enhance, real_data):
    """The speech gets a high band by a shifted copy of its own."""
    speech = resample_poly(
        read_utterances(real_data / "librispeech/dev")[0].audio.read(16000), 3, 1
    )
    shift = np.cos(2 * np.pi * 9000 / 48000 * np.arange(len(speech)))
    speech = np.pad(speech + band(band(speech, 3500, 7000) * shift, 8000, 20000), (48000, 0))
    noisy = speech + 0.1 * speech.std() * np.random.default_rng(0).normal(size=len(speech))
    enhancer = enhancer_of(enhance)
    enhanced = enhancer(noisy, sample_rate=48000).numpy()
    clean, before, after = (band(own, 9000, 20000) for own in (speech, noisy, enhanced))
    assert after @ clean > 0.7 * clean @ clean
    assert decibels(after[20_000:44_000], before[20_000:44_000]) < -5
    # What a recogniser hears is what the enhancer gives at its own rate.
    own = resample_poly(enhancer(resample_poly(noisy, 1, 3)), 3, 1)
    assert decibels(band(enhanced - own, 100, 6000), band(own, 100, 6000)) < -30


def test_an_enhancer_that_does_nothing_changes_nothing_at_48_khz(wave):
    enhanced = enhancer_of({"mask": {"pretrained": False}})(wave, sample_rate=48000)
    assert decibels(enhanced - wave, wave) < -60


@pytest.mark.parametrize("enhance", [["mask", "share"], "log_mmse"], ids=str)
def test_channels_get_the_same_gains(enhance, wave):
    enhancer, options = enhancer_of(enhance), {"sample_rate": 48000, "keep_channels": True}
    mono = enhancer(wave, sample_rate=48000)
    assert decibels(enhancer(wave.expand(2, -1), **options)[1] - mono, mono) < -25
    for gain in (0.5, 0.0, -1.0):
        left, right = enhancer(torch.stack([wave, gain * wave]), **options)
        assert_close(right, gain * left, atol=1e-5, rtol=0)
        assert decibels(left - mono, mono) < -20


def test_unrelated_noise_in_each_channel_is_removed_too(wave):
    both = wave + 0.003 * torch.randn(2, len(wave), generator=torch.Generator().manual_seed(0))
    enhanced = enhancer_of("mask")(both, sample_rate=48000, keep_channels=True)
    assert decibels(enhanced[:, 10_000:40_000], both[:, 10_000:40_000]) < -12


@pytest.mark.parametrize("chunk_seconds", [30, 5])
def test_the_command_keeps_channels_only_when_asked(chunk_seconds, wave, harken_cli, monkeypatch):
    monkeypatch.setattr("harken.inference.enhancement.CHUNK_SECONDS", chunk_seconds)
    monkeypatch.setattr(blocks, "_CHUNKS_IN_A_BLOCK", 1)
    wave = wave.repeat(4)[::2]
    soundfile.write("a.wav", torch.stack([wave, wave / 2], 1), 24000, "PCM_24")
    said = harken_cli("enhance", "enhance=mask", "input=a.wav", "out=mono")
    assert "keep_channels=true" in said.err
    said = harken_cli("enhance", "enhance=mask", "input=a.wav", "keep_channels=true", "out=both")
    assert "mixed" not in said.err
    (mono, _), (both, rate) = soundfile.read("mono/a.wav"), soundfile.read("both/a.wav")
    assert (both.shape, rate) == ((len(wave), 2), 24000)
    assert soundfile.info("both/a.wav").subtype == "PCM_24"
    assert decibels(both[:, 0] - 2 * both[:, 1], both) < -60
    assert decibels(both.mean(1) - mono, mono) < -20
