"""A reduced form of the standard benchmark, on held-out training speakers."""

import pytest

import harken
from harken.cli.main import main
from harken.data import Condition
from harken.tuning import with_enhancement
from support.training import wer

HELD_OUT = 0.15


@pytest.fixture(scope="module")
def held_out(an4):
    return an4.split(held_out=HELD_OUT).test


@pytest.fixture(scope="module")
def folders(real_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("an4")
    for normalize in ("mean", "mean_var"):
        options = (f"data.root={real_data / 'an4'}", f"frontend.normalize={normalize}")
        shorter = ("acoustic.passes=16", "acoustic.gaussians=900", "decoding.beam=130")
        options += (f"data.held_out={HELD_OUT}",)
        assert main(["train", *options, *shorter, f"out={out / normalize}"]) == 0
    return out


def test_clean_speech(folders, held_out):
    assert wer(harken.load(folders / "mean"), held_out) <= 15


def test_tuning_beats_no_enhancement_static_subtraction_and_variance_normalisation(
    folders, held_out, real_data
):
    plain, baseline = harken.load(folders / "mean"), harken.load(folders / "mean_var")
    source = f"white+{real_data / 'noise' / 'rain'}"
    options = (f"data.root={real_data / 'an4'}", f"noise.source={source}", "tuning.steps=60")
    tune = ["tune", f"model={folders / 'mean'}", *options, "tuning.rounds=1"]
    tune += [f"data.held_out={HELD_OUT}"]
    assert main([*tune, f"out={folders / 'tuned'}"]) == 0
    tuned, noisy = harken.load(folders / "tuned"), Condition(source).apply(held_out)
    errors = wer(tuned, noisy)
    assert errors < 0.5 * wer(plain, noisy)
    assert errors < 0.6 * wer(with_enhancement(plain, "mfns"), noisy)
    assert errors < 0.7 * wer(baseline, noisy)
    # The seed alone moves so short a tuning by a point either way.
    assert wer(tuned, held_out) <= wer(plain, held_out) + 2
