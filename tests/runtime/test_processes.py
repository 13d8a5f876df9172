"""Two real processes on gloo against one."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

import harken
from harken.cli.main import main
from harken.data import FeatureFolder
from support.commands import results

DIGITS = ["data=digits", "data.train_voices=10", "data.test_voices=2", "data.utterances=8"]
NOISY = [*DIGITS, "noise.source=white", "calibration.takes=1", "calibration.utterances=10"]
SAT = ["acoustic=gmm_sat", "acoustic.tied_states=90", "acoustic.gaussians=120", "acoustic.passes=3"]
NETWORK = [
    "acoustic.width=48",
    "acoustic.layers=1",
    "acoustic.batch_seconds=6",
    "acoustic.epochs=6",
]
SPEAKER = "frontend.normalize_over=speaker"
DRIVER = """
import json, sys, torch
from harken.cli.main import main
from harken.cli.commands import train, tune

def trained(*arguments, fit=train.train, **keywords):
    state = fit(*arguments, **keywords).recognizer.state_dict()
    torch.save(state, f"{keywords['out']}.{torch.distributed.get_rank()}")

def tuned(*arguments, fit=tune.tune, **keywords):
    result = fit(*arguments, **keywords)
    torch.save(result.recognizer.state_dict(), f"{keywords['out']}.{torch.distributed.get_rank()}")
    return result

train.train, tune.tune = trained, tuned
sys.exit(max(main(command) for command in json.loads(sys.argv[1])))
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory, digit_model, digit_files):
    """The folders of the same commands, alone and under torchrun."""
    one, two = tmp_path_factory.mktemp("one"), tmp_path_factory.mktemp("two")
    tune = ["tune", f"model={digit_model}", *NOISY, "enhance=mfns", "tuning.rounds=1"]
    commands = {
        "sat": ["train", *DIGITS, *SAT, "acoustic.adaptive_passes=2", SPEAKER],
        "scores": ["evaluate", f"model={one}/sat", *DIGITS, "noise.source=white", "noise.snr=20"],
        "chosen": ["evaluate", f"model={digit_model}", *DIGITS, "select.grid={vtl_warp: [0.9, 1]}"],
        "features": ["extract", f"input={digit_files}/train.jsonl", "format=ark", SPEAKER],
        "times": ["align", f"model={digit_model}", *DIGITS],
        "lbfgs": [*tune, "tuning.optimizer=lbfgs", "tuning.steps=2", "tuning.held_out=0"],
    }
    for name, command in commands.items():
        assert main([*command, f"out={one / name}"]) == 0
    commands["adam"] = tune
    commands["mask"] = [*tune[:-2], "noise.snr=0", "tuning.rounds=2", "tuning.steps=6"]
    commands["hybrid"] = ["train", *DIGITS, "acoustic=hybrid", "acoustic.tied_states=70", *NETWORK]
    listed = [[*command, "devices=2", f"out={two / name}"] for name, command in commands.items()]
    (two / "driver.py").write_text(DRIVER)
    launcher = ["-m", "torch.distributed.run", "--nproc-per-node=2", "--standalone"]
    arguments = [
        sys.executable,
        *launcher,
        "--local-addr=127.0.0.1",
        two / "driver.py",
        json.dumps(listed),
    ]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Saved the model") == 5
    return one, two


def test_the_same_gmm(runs):
    one, two = (harken.load(folder / "sat") for folder in runs)
    assert one.hmm.trees == two.hmm.trees
    torch.testing.assert_close(two.state_dict(), one.state_dict(), atol=0.01, rtol=0.01)


@pytest.mark.parametrize("name", ["scores/hyp.trn", "chosen/hyp.trn", "times/words.ctm"])
def test_the_same_words(runs, name):
    one, two = ((folder / name).read_text() for folder in runs)
    assert one == two
    assert len(one.splitlines()) >= 16


def test_the_same_features(runs):
    one, two = (FeatureFolder(folder / "features") for folder in runs)
    assert one.index == two.index
    for name, features in one.items():
        np.testing.assert_allclose(two[name], features, atol=1e-5)


def test_the_same_tuning_by_a_line_search_and_a_gain_by_adam(runs):
    one, two = (harken.load(folder / "lbfgs").frontend.enhancers["mfns"].beta() for folder in runs)
    assert one.std() > 1e-3
    torch.testing.assert_close(two, one, atol=1e-3, rtol=0)
    assert harken.load(runs[1] / "adam").frontend.enhancers["mfns"].beta().std() > 1e-2


def test_a_mask_is_tuned_and_stays_the_same_in_both(runs):
    first, second = (torch.load(runs[1] / f"mask.{rank}") for rank in (0, 1))
    torch.testing.assert_close(first, second, atol=0, rtol=0)
    name, start = "enhancers.mask.network.last.weight", harken.make_frontend(enhance="mask")
    assert not torch.equal(first[f"frontend.{name}"], start.state_dict()[name])


def test_a_network_learns_and_stays_the_same_in_both(runs):
    first, second = (torch.load(runs[1] / f"hybrid.{rank}") for rank in (0, 1))
    torch.testing.assert_close(first, second, atol=0, rtol=0)
    losses = np.loadtxt(runs[1] / "hybrid/training.csv", delimiter=",", skiprows=1)[:, 1]
    assert losses[-1] < 0.6 * losses[0]


@pytest.fixture
def five(harken_cli, digit_files):
    rows = (digit_files / "test.jsonl").read_text().splitlines()[:5]
    (digit_files / "five.jsonl").write_text("\n".join([*rows, rows[0].replace("00-00", "gone")]))
    return "data=files", f"data.test={digit_files}/five.jsonl", "noise.source=white"


def test_harken_starts_the_processes_and_a_mistake_in_them_is_one_message(
    harken_cli, digit_model, five
):
    command, environment = ("evaluate", f"model={digit_model}", *five), dict(os.environ)
    harken_cli(*command, "out=one", status=1)
    Path("two").mkdir()
    Path("two/noise.snr=20/results.json").mkdir(parents=True)
    sweep = ("--multirun", "noise.snr=10,20", "devices=2", "out=two")
    err = harken_cli(*command, *sweep, status=2).err
    assert results("two/noise.snr=10") == results("one")
    assert err.count("five.jsonl:6") == 1
    assert "error: " in err
    assert "results.json" in err.splitlines()[-1]
    assert os.environ == environment


def test_a_sweep_through_submitit_is_not_done_twice(harken_cli, digit_model):
    sweep = (
        "evaluate",
        "--multirun",
        f"model={digit_model}",
        *DIGITS,
        "noise.source=white",
        "out=s",
    )
    harken_cli(*sweep, "noise.snr=0,30", "hydra/launcher=submitit_local")
    assert results("s/noise.snr=0")["wer"] > results("s/noise.snr=30")["wer"]
    assert harken_cli(*sweep, "noise.snr=0,20,30").out.count("already done") == 2
    assert harken_cli(*sweep, "noise.snr=0,20", "noise.seed=1").out.count("WER") == 2
