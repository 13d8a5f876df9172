from pathlib import Path

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken import testing
from harken.cli.main import main
from harken.data import Condition
from harken.enhance import share as module
from harken.testing import speechlike

NOISY = Condition("white", snr=10)


class Smoother(torch.nn.Conv1d):
    def __init__(self):
        super().__init__(1, 1, 9, padding=4, bias=False)
        torch.nn.init.constant_(self.weight, 1 / 9)


def through(wave, lengths=None, **enhance):
    return harken.make_frontend(enhance=enhance).enhance_audio(wave, lengths).detach()


@pytest.mark.parametrize("inner", ["mask", "log_mmse", "mfns"])
def test_a_flat_share_is_the_weighted_sum(inner):
    wave = speechlike(2, 4000)
    expected = 0.3 * wave + 0.7 * through(wave, **{inner: {}})
    assert_close(through(wave, **{inner: {}}, share={"share": 0.3}), expected, atol=1e-5, rtol=0)


def test_the_share_goes_by_band_and_snr(monkeypatch):
    time = torch.arange(16000.0) / 16000
    low, high = (torch.sin(2 * torch.pi * hertz * time)[None] for hertz in (300, 5000))
    stage = harken.make_frontend(enhance=["mask", "share"]).enhancers["share"]
    values = torch.zeros(3, 64)
    values[0, :32] = values[2, 32:] = 1  # low bands at a low SNR, and high ones at a high SNR
    stage.share.assign(values)
    for level, back in ((0.1, low), (30.0, high)):
        kept, lengths = level * torch.randn(1, 16000), torch.tensor([16000])
        added = stage(kept + low + high, kept, lengths) - kept
        assert_close(added[:, 600:-600], back[:, 600:-600], atol=1e-3, rtol=0)
    kept = torch.randn(1, 160_000) * torch.logspace(-1, 1, 160_000)
    arguments = (kept + torch.randn_like(kept), kept, torch.tensor([150_000]))
    whole = stage(*arguments)
    monkeypatch.setattr(module, "_PIECE_FRAMES", 200)
    assert_close(stage(*arguments), whole, atol=1e-4, rtol=0)


def test_a_share_keeps_the_properties_of_every_stage():
    def make():
        return harken.make_frontend(enhance={"mfns": {}, "share": {}})

    testing.assert_finite_on_awkward_audio(make())
    testing.assert_independent_of_the_batch(make())
    testing.assert_independent_of_the_level(make())
    testing.assert_gradients_are_right(make())
    testing.assert_runs_on_another_device(make())
    with pytest.raises(harken.HarkenError, match="needs an enhancer"):
        harken.make_frontend(enhance="share")


@pytest.mark.parametrize("delay", [None, 0.02])
def test_a_denoisers_rate_and_delay_are_taken_out(an4, delay):
    def late(samples):
        assert (type(samples), samples.ndim) == (np.ndarray, 1)
        return 0.5 * np.pad(samples, (960, 0))[: len(samples)]

    # A clip with little at the very top of the band, which resampling takes off.
    wave = torch.from_numpy(an4.train[15].audio.read(16000)).repeat(2, 1)
    found = through(
        wave,
        [wave.shape[1], 9000],
        denoiser={"function": late, "sample_rate": 48000, "delay": delay},
    )
    assert (found[0] - wave[0] / 2).norm() < 0.01 * wave[0].norm()
    assert not found[1, 9000:].any()


def test_the_share_around_a_harmful_denoiser_is_learned_and_it_must_be_given_again(
    digit_model, digits, tmp_path
):
    def gate(samples):
        return np.where(np.abs(samples) > samples.std(), samples, 0)

    start = {"denoiser": {"function": gate, "delay": 0}, "share": {"share": 0.1}}
    model, short = (
        harken.load(digit_model),
        {"rounds": 1, "steps": 40, "learning_rate": 0.3, "held_out": 0},
    )
    tuned = harken.tune(model, digits.train[:10], start, out=tmp_path, **short).recognizer
    assert (
        harken.evaluate(tuned, digits).wer < 0.5 * harken.evaluate(model, digits, enhance=start).wer
    )
    with pytest.raises(harken.HarkenError, match="denoiser=function"):
        harken.load(tmp_path)
    wave = torch.randn(1, 4000)
    assert_close(
        harken.load_enhancer(tmp_path, denoiser=gate)(wave), tuned.frontend.enhance_audio(wave)
    )


@pytest.mark.parametrize("fine_tune", [False, True])
def test_a_modules_weights_move_only_if_asked(digit_model, tmp_path, monkeypatch, fine_tune):
    monkeypatch.chdir(tmp_path)
    name, short = f"{__file__}:Smoother", ["tuning.rounds=1", "tuning.steps=3", "tuning.held_out=0"]
    data = [
        "data=digits",
        "data.train_voices=1",
        "data.test_voices=1",
        "noise.source=white",
        "calibration.takes=1",
    ]
    own = [f"enhance.denoiser.function={name}", f"enhance.denoiser.fine_tune={fine_tune}"]
    assert main(["tune", f"model={digit_model}", *data, *own, *short, "out=tuned"]) == 0
    assert main(["evaluate", "model=tuned", f"denoiser={name}", *data[:4], "out=scores"]) == 0
    assert "Smoother" not in Path("tuned/model.json").read_text()
    mine = Smoother()
    enhancers = harken.load("tuned", denoiser=mine).frontend.enhancers
    assert torch.equal(enhancers["denoiser"].function.weight, mine.weight) != fine_tune
    assert enhancers["share"].share().std() > 0


@pytest.mark.parametrize(
    "wrong", [None, np.zeros((2, 800)), np.full(800, np.nan), np.zeros(800, int)]
)
def test_a_wrong_result_is_explained(wrong):
    with pytest.raises(harken.HarkenError, match="one channel of finite"):
        through(torch.randn(1, 800), denoiser={"function": lambda _: wrong})
