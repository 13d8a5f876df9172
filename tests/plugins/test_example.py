"""The example package, installed as a user would install it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import harken
from harken import testing
from support.commands import results

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"
DIGITS = ("data=digits", "data.train_voices=6", "data.test_voices=2")
NOISE = ("noise.source=white", "noise.snr=10")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    install = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, *install, "--quiet", "--target", folder, EXAMPLE], check=True)
    return folder


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


@pytest.mark.usefixtures("installed")
def test_its_stages_pass_the_shared_checks():
    testing.check_frontend("smoothed", lag_window=0.002)
    testing.check_enhancer("soft_gate")
    testing.check_acoustic_model("small_gru", width=8)
    with pytest.raises(harken.HarkenError, match="lag_window must be at most"):
        harken.make_frontend("smoothed", lag_window=1)


@pytest.mark.usefixtures("installed")
def test_it_is_trained_tuned_and_tested_from_the_command_line(harken_cli, site):
    assert "soft_gate" in harken_cli("tune", "--help").out
    small = ("acoustic.gaussians=100", "acoustic.passes=12", "acoustic.mmi_passes=0")
    harken_cli("train", *DIGITS, *small, "frontend=smoothed", "frontend.lag_window=0.004", "out=m")
    stages = ("enhance=soft_gate", "enhance.soft_gate.floor=0.3", "objective=focal")
    short = (
        "tuning.rounds=1",
        "tuning.steps=25",
        "calibration.utterances=20",
        "calibration.takes=2",
    )
    said = harken_cli(
        "tune", "model=m", *DIGITS, *NOISE, *stages, "objective.gamma=1.5", *short, "out=t"
    )
    assert "soft_gate (52 parameters)" in said.out
    for model in "mt":
        harken_cli("evaluate", f"model={model}", *DIGITS, *NOISE, f"out=scores/{model}")
    assert results("scores/t")["wer"] < 0.7 * results("scores/m")["wer"]

    frontend = harken.load("t").frontend
    assert (frontend.options.lag_window, frontend.enhancement["soft_gate"]["floor"]) == (0.004, 0.3)
    assert frontend.enhancers["soft_gate"].floor().std() > 0.01
    assert json.loads(Path("t/model.json").read_text())["format_version"] == 4

    # In a process that lacks the package.
    command = [sys.executable, "-m", "harken", "evaluate", "model=t", *DIGITS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "the front-end 'smoothed', from the package harken-example" in done.stderr


@pytest.mark.usefixtures("installed")
def test_its_network_learns_and_comes_back_from_its_folder(digits, tmp_path):
    acoustic = {"name": "small_gru", "width": 24, "layers": 1, "epochs": 4, "learning_rate": 0.02}
    trained = harken.train(digits.train[:30], acoustic=acoustic, out=tmp_path)
    assert trained.history[-1]["loss"] < 0.5 * trained.history[0]["loss"]
    opened, wave = harken.load(tmp_path), testing.speechlike(1, 8000)
    assert (type(opened.acoustic).__name__, opened.acoustic.gru.hidden_size) == ("SmallGru", 24)
    assert torch.equal(opened(wave)[0], trained.recognizer(wave)[0])
