"""Finding speech, and features that do not mind the silence around it."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken.audio import resample
from harken.data import Condition, Utterance
from harken.frontends import find_speech, run_stages
from harken.frontends.cutting import Cutting, Piece, cut
from support.recordings import KINDS, padded

RATE = 16000


@pytest.mark.parametrize("noise", ["helicopter", "rain", "babble", "white"])
@pytest.mark.parametrize("rate", [8000, 16000])
def test_speech_is_found_in_noise_at_5_db(an4, real_data, noise, rate):
    source = noise if noise in ("babble", "white") else real_data / "noise" / noise
    missed = mistaken = 0
    for clip in an4.train[3:500:100]:
        clean = np.pad(clip.audio.read(RATE), 4 * RATE)
        snr = 5 + 10 * np.log10(1 - 8 * RATE / len(clean))
        (heard,) = Condition(source, snr, talkers=an4.train).apply(
            [Utterance(clip.id, clean)], "calibrate"
        )
        power = np.square(clean[: len(clean) // 160 * 160]).reshape(-1, 160).mean(1)
        found, samples = np.zeros(len(power), bool), heard.audio.read(RATE)
        for start, end in find_speech(resample(samples, RATE, rate), rate):
            found[round(100 * start) : round(100 * end)] = True
        missed += (~found)[power > power.max() / 20].mean() / 5
        mistaken += found[power == 0].mean() / 5
    assert missed < 0.05
    assert mistaken < 0.1


def test_audio_that_has_changed_in_place_is_measured_again(digits):
    wave = np.pad(digits.test[0].audio.read(RATE), (2 * RATE, 0))
    first = find_speech(wave)
    assert find_speech(wave) == first
    wave[:] = np.roll(wave, -2 * RATE)
    assert find_speech(wave)[0][0] == pytest.approx(first[0][0] - 2, abs=0.1)


def test_long_stretches_of_babble_are_no_speech(an4):
    mistaken = 0
    for clip in an4.train[3:500:50]:
        clean = np.pad(clip.audio.read(RATE), 10 * RATE)
        babble = Condition(
            "babble", 10 + 10 * np.log10(1 - 20 * RATE / len(clean)), talkers=an4.train
        )
        (heard,) = babble.apply([Utterance(clip.id, clean)], "calibrate")
        last = 10 + clip.audio.seconds()
        mistaken += sum(end < 10 or start > last for start, end in find_speech(heard.audio))
    assert mistaken <= 5


def test_no_dither_is_kept_beside_noisy_speech(an4):
    for clip in Condition("pink", 10).apply(an4.train[3:500:50]):
        samples = clip.audio.read(RATE)
        wave = torch.tensor(padded(samples, "dither", 1))
        ((spans, _),) = cut(wave, RATE, Cutting(usual_pause=0.7))
        assert 0.995 * RATE <= spans[0][0] < spans[-1][1] <= 1.005 * RATE + len(samples)


def test_blocks_and_the_level_change_nothing(an4, monkeypatch):
    samples = np.concatenate([clip.audio.read(RATE) for clip in an4.train[:12]])
    expected = find_speech(samples)
    monkeypatch.setattr("harken.frontends.voice._BLOCK_FRAMES", 700)
    assert len(expected) >= 12
    assert find_speech(samples / 1024) == expected


@pytest.mark.parametrize("samples", [0, 1, 100, 48000])
def test_silence_has_no_speech(samples):
    assert find_speech(np.zeros(samples, np.float32)) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("enhance", [None, "mfns"])
def test_features_of_the_speech_do_not_depend_on_the_pauses(an4, kind, enhance):
    clip = an4.train[5].audio.read(RATE)
    changes = {}
    for skip in (False, True):
        frontend = harken.make_frontend(skip_pauses=skip, normalize="mean_var", enhance=enhance)
        short, long = (frontend([padded(clip, kind, s)])[0][0, 100 * s :] for s in (1, 10))
        changes[skip] = (short - long[: len(short)])[10 : len(clip) // 160 - 10].abs().mean()
    assert changes[True] < 0.01 < 0.1 < changes[False]


def test_the_snr_estimate_does_not_depend_on_the_pauses(an4):
    clip, found = an4.train[5].audio.read(RATE), []
    frontend = harken.make_frontend(skip_pauses=True, enhance="mfns")
    whole = np.pad(clip, 10 * RATE)
    whole += 0.3 * clip.std() * np.random.default_rng(0).standard_normal(len(whole))
    for wave in (whole, whole[9 * RATE : -9 * RATE]):
        found.append(run_stages(frontend.stages(), frontend.signal([wave])).snr)
    assert_close(*found, atol=0.3, rtol=0)


def test_skipping_pauses_is_the_same_in_any_batch_and_has_gradients(an4):
    clips = [
        torch.tensor(padded(u.audio.read(RATE), "room noise", n))
        for n, u in enumerate(an4.train[:3], 1)
    ]
    frontend = harken.make_frontend(skip_pauses=True, enhance="log_mmse")
    together, frames = frontend([*(clip.requires_grad_() for clip in clips), torch.zeros(0)])
    for row, clip in enumerate(clips):
        assert_close(together[row, : frames[row]], frontend([clip])[0][0], atol=2e-3, rtol=0)
    assert all(own.isfinite().all() for own in torch.autograd.grad(together.square().sum(), clips))


@pytest.mark.parametrize("seed", range(3))
def test_pieces_are_in_order_and_short_and_hold_all_the_speech(an4, seed):
    random = np.random.default_rng(seed)
    clips = [an4.train[n].audio.read(RATE) for n in random.choice(len(an4.train), 15)]
    wave = np.concatenate(
        [padded(own, random.choice(KINDS), random.uniform(0.01, 3)) for own in clips]
    )
    pieces = cut(torch.tensor(wave), RATE, Cutting(margin=0.25, piece=12))
    edges, kept = (
        [edge for piece in pieces for span in piece.spans for edge in span],
        np.zeros(len(wave), bool),
    )
    assert edges == sorted(edges)
    for start, end in np.reshape(edges, (-1, 2)):
        kept[start:end] = True
    assert np.square(wave[~kept]).sum() < 0.01 * np.square(wave).sum()
    assert kept.sum() < 1.2 * sum(map(len, clips))
    assert all(len(own.of(torch.tensor(wave))) == own.samples <= 13 * RATE for own in pieces)


def test_long_sound_without_speech_is_cut_and_none_of_it_is_lost():
    pieces = cut(torch.randn(70 * RATE), RATE, Cutting())
    assert sum(own.samples for own in pieces) == 70 * RATE
    assert max(own.samples for own in pieces) <= 30 * RATE


def test_times_in_a_piece_lead_back_to_the_recording():
    piece = Piece(((100, 200), (500, 700)), sample_rate=100)
    assert [piece.place(*own) for own in ((0, 1), (1, 2), (0.5, 9))] == [(1, 2), (5, 6), (1.5, 7)]
