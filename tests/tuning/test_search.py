"""Recognisers without a gradient."""

import json
import sys
import threading
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
import torch

import harken
from harken.data import Condition, Utterance
from harken.recognizer import Program
from support.commands import results

NOISY = Condition("white", snr=5)
FEW = {"rounds": 1, "steps": 2, "batch_seconds": 5}
MINE = """
import harken
open("ran", "w").close()
hear = harken.load({!r}).transcribe
"""
LENGTH = """
import sys, wave
with wave.open(sys.argv[-1].removeprefix("--in=")) as file:
    print(file.getframerate(), file.getnframes(), *sys.argv[1:-1])
"""


@pytest.fixture
def program(digit_model):
    return Program(harken.load(digit_model).transcribe)


@pytest.mark.parametrize("transcribed", [True, False])
def test_the_search_lowers_the_errors_within_its_budget(program, digits, transcribed):
    speech = [replace(u, text=u.text * transcribed) for u in digits.train]
    tuned = harken.tune(program, speech, condition=NOISY, calls=150, **FEW)
    assert 100 < program.calls <= 150
    assert tuned.difference.high < 0
    assert (
        harken.evaluate(tuned.recognizer, digits, NOISY).wer
        < 0.5 * harken.evaluate(program, digits, NOISY).wer
    )


def test_the_search_finds_the_share_that_the_recogniser_likes(digits):
    """This one is right only if about 30 % of the noise is left."""

    def fussy(samples):
        return "yes" if 0.25 < samples.std() / 0.1 < 0.35 else "no"

    speech = [Utterance(str(n), torch.randn(4000) / 10, "yes") for n in range(20)]
    tuned = harken.tune(fussy, speech, enhance=lambda samples: 0 * samples, calls=40)
    assert tuned.recognizer.frontend.enhancement["share"]["share"] == 0.3
    assert (tuned.before.errors, tuned.after.errors) == (4, 0)


def test_an_interrupted_search_asks_nothing_twice(digit_model, digits, tmp_path):
    heard, model = [], harken.load(digit_model)

    def flaky(samples):
        if len(heard) == 20 and not (tmp_path / "mended").exists():
            raise OSError("the server is down")
        heard.append(samples.tobytes())
        return model.transcribe(samples)

    def tune():
        return harken.tune(
            flaky, digits.train, "log_mmse", condition=NOISY, calls=60, out=tmp_path / "out"
        )

    with pytest.raises(OSError, match="down"):
        tune()
    (tmp_path / "mended").touch()
    tune()
    assert 20 < len(heard) == len(set(heard)) <= 60
    assert not list((tmp_path / "out").glob("checkpoint*"))


def test_calls_run_side_by_side():
    meeting = threading.Barrier(3, timeout=30)
    program = Program(
        lambda samples, rate: f"{len(samples) / rate:g}" * (meeting.wait() >= 0), 8000, workers=3
    )
    assert program.recognize([np.ones(8000 * n) for n in (1, 2, 3)]) == ["1", "2", "3"]


def test_a_command_gets_its_arguments_without_a_shell(harken_cli):
    Path("length.py").write_text(LENGTH)
    soundfile.write(name := "a; touch gone $(touch gone).wav", np.full(800, 3.0), 8000, "FLOAT")
    model = f"model=command:{sys.executable} length.py '$(touch gone)' ; * --in={{}}"
    heard = harken_cli("transcribe", model, f"input={name}", "sample_rate=8000").out
    assert heard == f"{name[:-4]}\t8000 800 $(touch gone) ; *\n"
    assert not Path("gone").exists()
    for command, message in (
        (f"{sys.executable} -c 1/0", "ZeroDivisionError"),
        ("nonesuch", "program that is there"),
    ):
        assert (
            message
            in harken_cli("transcribe", f"model=command:{command}", f"input={name}", status=2).err
        )


def test_a_saved_folder_never_starts_a_program(harken_cli, digit_model):
    Path("mine.py").write_text(MINE.format(str(digit_model)))
    data = ("data=digits", "data.train_voices=4", "data.test_voices=1", "noise.source=white")
    model = "model=python:mine.py:hear"
    assert (
        "before"
        in harken_cli("tune", model, *data, "enhance=log_mmse", "tuning.calls=60", "out=tuned").out
    )
    harken_cli("evaluate", model, *data, "out=scores/plain")
    assert harken_cli("evaluate", model, "enhancer=tuned", *data, "out=scores/tuned").err == ""
    assert results("scores/tuned")["wer"] < results("scores/plain")["wer"]
    other = harken_cli("evaluate", f"model={digit_model}", "enhancer=tuned", *data, "out=other")
    assert "may do harm" in other.err
    Path("ran").unlink()
    description = json.loads(Path("tuned/model.json").read_text())
    for reference in (description["recognizer"], {"kind": "command", "name": "touch ran"}):
        Path("tuned/model.json").write_text(json.dumps(description | {"recognizer": reference}))
        assert "enhancer=tuned" in harken_cli("evaluate", "model=tuned", *data, status=2).err
        harken_cli("report", "scores", "out=report")
        assert harken.load_enhancer("tuned")(torch.randn(800)).shape == (800,)
    assert not Path("ran").exists()


def test_an_experiment_compares_systems_that_start_from_any_model(harken_cli, digit_model):
    Path("mine.py").write_text(MINE.format(str(digit_model)))
    tuned = "{from: a, matched: true, tune: {enhance: log_mmse}}"
    systems = "+systems={a: {model: 'python:mine.py:hear'}, b: " + tuned + "}"
    own = (systems, "+conditions={noisy: {noise.source: white}}", "+tables={t: {systems: [a, b]}}")
    harken_cli(
        "compare",
        "data=digits",
        "data.train_voices=4",
        "data.test_voices=1",
        *own,
        "tuning.calls=60",
        "out=out",
    )
    plain, tuned = (results(next(Path("out/scores").glob(f"{name}*")))["wer"] for name in "ab")
    assert tuned < plain


def test_a_mask_tuned_through_a_surrogate_competes(digits, monkeypatch):
    monkeypatch.setattr("harken.tuning.surrogate._LEAST_SECONDS", 10)
    monkeypatch.setattr("harken.tuning.methods.search", search := Mock())
    harken.tune(lambda samples: "", digits.train[:30], condition=NOISY, **FEW)
    candidates = search.call_args.args[1]
    masks = [
        own.frontend.enhancers["mask"] for own in candidates if "mask" in own.frontend.enhancers
    ]
    assert len({float(mask.network.last.weight.sum()) for mask in masks}) == 2
