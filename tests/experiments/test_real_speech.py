"""A reduced form of the standard benchmark: every other test utterance, and two of the noises."""

import pytest

import harken
from harken.cli.main import main
from harken.experiments.settings import Noise
from harken.tuning import with_enhancement
from support.training import wer


@pytest.fixture(scope="module")
def folders(real_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("an4")
    for normalize in ("mean", "mean_var"):
        options = (f"data.root={real_data / 'an4'}", f"frontend.normalize={normalize}")
        assert main(["train", *options, f"out={out / normalize}"]) == 0
    return out


def test_clean_speech(folders, an4):
    assert wer(harken.load(folders / "mean"), an4.test) <= 15


def test_tuning_beats_no_enhancement_static_subtraction_and_variance_normalisation(
    folders, an4, real_data
):
    plain, baseline = harken.load(folders / "mean"), harken.load(folders / "mean_var")
    errors = dict.fromkeys(("none", "static", "mean_var", "tuned"), 0.0)
    for source in ("white", str(real_data / "noise" / "rain")):
        options = (f"data.root={real_data / 'an4'}", f"noise.source={source}", "tuning.rounds=2")
        assert (
            main(["tune", f"model={folders / 'mean'}", *options, f"out={folders / 'tuned'}"]) == 0
        )
        tuned, noisy = harken.load(folders / "tuned"), Noise(source).add(an4.test[::2], an4, "test")
        systems = (plain, with_enhancement(plain, "mfns"), baseline, tuned)
        for name, recognizer in zip(errors, systems, strict=True):
            errors[name] += wer(recognizer, noisy)
        assert wer(tuned, an4.test) <= wer(plain, an4.test) + 1
    assert errors["tuned"] < 0.8 * errors["none"]
    assert errors["tuned"] < 0.9 * errors["static"]
    assert errors["tuned"] < 0.85 * errors["mean_var"]
