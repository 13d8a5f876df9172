"""Pretraining the mask through recognisers, and going on from earlier weights."""

import csv

import numpy as np
import pytest
import safetensors.torch
import torch

import harken
from harken.data import Condition, read_batch
from harken.enhance.mask import stage
from harken.enhance.mask.network import MaskNetwork
from harken.runtime import Run
from harken.training.mask import losses
from harken.training.mask.fitting import add_gradient
from harken.training.mask.pretraining import PretrainingOptions, pretrain
from harken.training.mask.sounds import MaskSounds


def options(**changes):
    return PretrainingOptions(**{"steps": 0, "causal_steps": 0, "bfloat16": False} | changes)


def loss_behind(weights, recognizer, speech):
    masked = recognizer.copy()
    masked.frontend.set_enhancement("mask")
    masked.frontend.enhancers["mask"].network.load_state_dict(safetensors.torch.load_file(weights))
    _, wave, lengths = read_batch(Condition("pink", snr=5).apply(speech), 16000)
    with torch.no_grad():
        return float(masked.loss(wave, lengths, [u.text for u in speech]))


def test_the_recognisers_loss_falls_and_the_recogniser_stays(recognizer, digits, tmp_path):
    before = {name: value.clone() for name, value in recognizer.state_dict().items()}
    (first,) = pretrain(digits.train, tmp_path / "first", options=options(steps=1))
    settings = options(steps=1, recognizer_steps=12, recognizer_learning_rate=0.02, signal_share=0)
    (later,) = pretrain(
        digits.train, tmp_path / "later", options=settings, recognizers=[recognizer]
    )
    old, new = (loss_behind(own, recognizer, digits.test[:8]) for own in (first, later))
    assert new < 0.9 * old
    torch.testing.assert_close(recognizer.state_dict(), before, rtol=0, atol=0)


def test_several_recognisers_take_turns_for_both_masks(
    harken_cli, digit_model, whisper_folder, digit_files, tmp_path
):
    harken_cli(
        "pretrain",
        f"input={digit_files}",
        f"recognizers=[{digit_model},{whisper_folder}]",
        *("start=pretrained", "pretraining.steps=1", "pretraining.causal_steps=0"),
        *("pretraining.recognizer_steps=2", "pretraining.bfloat16=false", "out=weights"),
    )
    for name, steps in (("offline", ["1", "3"]), ("causal", ["2"])):
        rows = list(
            csv.DictReader((tmp_path / f"weights/{name}.csv").read_text("utf-8-sig").split())
        )
        assert [row["steps"] for row in rows] == steps
        assert all(float(rows[-1][own]) > 0 for own in ("loss", "recognizer_1", "recognizer_2"))
        old, new = (
            safetensors.torch.load_file(own / f"{name}.safetensors")["first.weight"].float()
            for own in (stage.WEIGHTS, tmp_path / "weights")
        )
        assert 0 < (new - old).norm() < 0.01 * old.norm()


@pytest.mark.parametrize(("steps", "name"), [((1, 0), "offline"), ((0, 1), "causal")])
def test_each_mask_can_be_trained_alone(recognizer, digits, tmp_path, steps, name):
    settings = options(recognizer_steps=steps[0], causal_recognizer_steps=steps[1])
    written = pretrain(
        digits.train, tmp_path, options=settings, recognizers=[recognizer], start="pretrained"
    )
    assert [path.stem for path in written] == [name]


def test_a_gradient_counts_by_its_share_whatever_its_unit():
    weights = [torch.zeros(2, requires_grad=True), torch.zeros(1, requires_grad=True)]
    add_gradient(3e6 * weights[0][0] + 4e6 * weights[1][0], weights, 0.5)
    add_gradient(1e-6 * weights[0][1], weights, 0.25)
    add_gradient(0 * weights[0][1], weights, 10)
    assert torch.cat([own.grad for own in weights]).tolist() == pytest.approx([0.3, 0.25, 0.4])


@pytest.mark.parametrize(("norm", "length"), [(1, 0.125), (4, 0.5), (400, 0.5)])
def test_a_gradient_below_the_usual_counts_less(norm, length):
    weight = torch.zeros(1, requires_grad=True)
    assert add_gradient(norm * weight.sum(), [weight], 0.5, usual_norm=4.0) == norm
    assert float(weight.grad) == pytest.approx(length)


def test_what_cannot_be_used_is_refused_before_any_work(recognizer, digits, tmp_path):
    with pytest.raises(harken.HarkenError, match="gives no gradient"):
        pretrain(digits.train, tmp_path / "a", recognizers=[harken.load(recognizer.transcribe)])
    with pytest.raises(harken.HarkenError, match=r"start: .*offline.safetensors is missing"):
        pretrain(digits.train, tmp_path / "b", start=tmp_path)
    (tmp_path / "offline.safetensors").write_bytes(b"other")
    with pytest.raises(harken.HarkenError, match="not written by harken pretrain"):
        pretrain(digits.train, tmp_path / "c", start=tmp_path)


def test_recognisers_hear_the_rooms_too(digits, monkeypatch):
    monkeypatch.setattr(losses, "draw_snr", lambda *_: None)
    echo = np.zeros(801, np.float32)
    echo[[0, 800]] = 1, 0.5
    speech = digits.train[:40]
    heard = losses._in_noise(MaskSounds([], [], [echo]), np.random.default_rng(0), speech)
    pairs = [(a.audio.read(16000), b.audio.read(16000)) for a, b in zip(speech, heard, strict=True)]
    changed = [(dry, wet) for dry, wet in pairs if not np.array_equal(dry, wet)]
    assert 4 <= len(changed) <= 18
    matches = [np.corrcoef(np.convolve(dry, echo)[: len(dry)], wet)[0, 1] for dry, wet in changed]
    assert max(matches) == pytest.approx(1, abs=1e-4)


def test_the_complex_weight_adds_an_error_that_only_the_noise_causes(digits, monkeypatch):
    sounds = MaskSounds([u.audio.read(16000) for u in digits.train[:4]], [], [])
    monkeypatch.setattr("harken.training.mask.sounds.ROOM_SHARE", 0)

    def loss(snr, weight):
        monkeypatch.setattr("harken.training.mask.mixtures.draw_snr", lambda _: snr)
        signal = losses.SignalLoss(sounds, options(complex_weight=weight), Run(0))
        with torch.no_grad():
            return float(signal(MaskNetwork(8, 1), causal=False))  # which changes nothing

    alone, once, thrice = (loss(0, weight) for weight in (0, 1, 3))
    assert once > 1.5 * alone
    assert thrice - alone == pytest.approx(3 * (once - alone), rel=1e-4)
    assert loss(None, 3) == pytest.approx(0, abs=1e-9)
