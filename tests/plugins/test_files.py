"""Plug-ins as FILE.py:NAME on the command line."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import harken
from support.commands import results

EXAMPLE = Path(__file__).parents[2] / "examples/plugin/harken_example.py"
DIGITS = ("data=digits", "data.train_voices=2", "data.test_voices=1", "data.utterances=4")
BRIEF = (*DIGITS, "noise.source=white", "tuning.rounds=1", "tuning.steps=2", "tuning.held_out=0")
RECOGNISER = """
from dataclasses import dataclass
import harken
from harken import plugins

@dataclass(frozen=True)
class ParrotOptions(plugins.Options):
    word: str = "one"

class Parrot(plugins.SpeechRecognizer):
    options_type = ParrotOptions

    def __init__(self, options):
        super().__init__()
        self.options, self.frontend = options, harken.make_frontend()

    def hypotheses(self, signal):
        return [self.options.word] * len(signal.lengths)
"""


@pytest.fixture
def mine(harken_cli):
    return shutil.copy(EXAMPLE, "mine.py")


def alone(*arguments):
    """In a process to which no plug-in is known."""
    command = [sys.executable, "-m", "harken", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_folder_names_its_file_and_never_runs_it(harken_cli, digit_model):
    name = "my stages, [v2].py"
    Path(name).write_text(EXAMPLE.read_text() + "\nopen('ran', 'w').close()\n")
    stages = (f"enhance={name}:SoftGate", f"objective={name}:Focal", "objective.gamma=3")
    harken_cli("tune", f"model={digit_model}", *stages, *BRIEF, "out=tuned")
    Path("ran").unlink()
    done = alone("evaluate", "model=tuned", *DIGITS)
    assert f"the enhancer 'soft_gate', from {name}:SoftGate" in done.stderr
    assert (done.returncode, "damaged" in done.stderr, Path("ran").exists()) == (2, False, False)
    assert alone("evaluate", "model=tuned", f"plugins={name}", *DIGITS, "out=e").returncode == 0
    assert results("e")["words"] > 0

    description = json.loads(Path("tuned/model.json").read_text())
    description["frontend"]["enhance"] = {f"{name}:SoftGate": {}}
    Path("tuned/model.json").write_text(json.dumps(description))
    Path(name).write_text("open('ran again', 'w').close()")
    with pytest.raises(harken.HarkenError, match="needs a plug-in"):
        harken.load("tuned")
    assert not Path("ran again").exists()


def test_a_sweep_goes_over_plugins_and_their_options_and_notices_an_edit(
    harken_cli, mine, digit_model
):
    stages = ("enhance=mine.py:SoftGate,wiener", "objective=mine.py:Focal", "objective.gamma=1,3")
    sweep = ("tune", "-m", f"model={digit_model}", *stages, *BRIEF, "calibration.takes=1", "out=s")
    harken_cli(*sweep)
    models = {path.parent.name: harken.load(path.parent) for path in Path("s").glob("*/model.json")}
    assert sorted(models) == [
        f"enhance={name},objective_options.gamma={gamma}"
        for name in ("soft_gate", "wiener")
        for gamma in (1, 3)
    ]
    assert (
        len(
            {float(sum(p.detach().sum() for p in m.frontend.parameters())) for m in models.values()}
        )
        == 4
    )
    assert harken_cli(*sweep).out.count("already done") == 4
    Path(mine).write_text(Path(mine).read_text().replace("opening.square()", "opening"))
    assert "already done" not in harken_cli(*sweep).out


def test_every_process_imports_them(harken_cli, mine):
    stages = ("frontend=mine.py:Smoothed", "acoustic=mine.py:SmallGru", "acoustic.width=8")
    harken_cli("train", *stages, "acoustic.epochs=1", *DIGITS, "devices=2", "device=cpu", "out=m")
    assert harken.load("m").acoustic.gru.hidden_size == 8


def test_an_experiment_takes_them(harken_cli, mine, digit_model):
    Path("experiment").mkdir()
    tuned = {"enhance": "soft_gate", "objective": "focal", "objective.gamma": 3}
    experiment = {
        "plugins": [mine],
        "systems": {"gated": {"model": str(digit_model), "tune": tuned}},
        "conditions": {"clean": {}},
        "tables": {"all": {"systems": ["gated"]}},
    }
    Path("experiment/mine.yaml").write_text(f"# @package _global_\n{json.dumps(experiment)}")
    harken_cli("compare", "--config-dir", ".", "experiment=mine", *BRIEF, "out=c")
    (config,) = Path("c/models").glob("*/config.yaml")
    assert "gamma: 3" in config.read_text()
    assert list(harken.load(config.parent).frontend.enhancers) == ["soft_gate"]


def test_a_recogniser_is_tuned_for_and_opens_with_its_options(harken_cli):
    Path("parrot.py").write_text(RECOGNISER)
    model = ("model=parrot.py:Parrot", "model.word=seven")
    harken_cli("tune", *model, "enhance=wiener", *DIGITS, "tuning.calls=20", "out=tuned")
    assert harken.load("tuned").transcribe(harken.testing.speechlike(800)) == "seven"
    assert harken.load("tuned", options={"word": "two"}).options.word == "two"
    assert harken.load("plugin:parrot").options.word == "one"
    assert (
        "the recogniser 'parrot', from parrot.py:Parrot" in alone("evaluate", "model=tuned").stderr
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("enhance=gone.py:Gate", "Cannot find gone.py:Gate"),
        ("enhance=mine.py:Gate", "has no attribute 'Gate'"),
        ("enhance=mine.py:Focal", "does not fit enhance="),
        ("enhance=mine.py:SoftGateOptions", "is no plug-in"),
        ("enhance=broken.py:Gate", "broken.py, line 2"),
        ("enhance=mine.py:SoftGate enhance.soft_gate.floor=2", "floor must be at most"),
        ("enhance=mine.py:SoftGate enhance.soft_gate.flor=0.5", "Did you mean"),
        ("enhance=[mine.py:SoftGate,other.py:SoftGate]", "both define 'soft_gate'"),
        ("objective=mine.py:Focal objective.gama=2", "Did you mean 'gamma'"),
        ("objective=mmi objective.gamma=2", "Unknown option 'gamma'"),
        ("objective.gamma=2", "Name the objective"),
        ("model.word=two", "Only a recogniser that is a plug-in"),
        ("model=mine.py:Focal", "must be a subclass"),
        ("plugins=empty.py", "defines no plug-in"),
    ],
)
def test_a_mistake_ends_in_one_message(harken_cli, mine, digit_model, arguments, message):
    Path("broken.py").write_text("import torch\n1 / 0\n")
    Path("empty.py").touch()
    shutil.copy(mine, "other.py")
    said = harken_cli("tune", f"model={digit_model}", *BRIEF, *arguments.split(), status=2)
    assert message in said.err
    assert said.err.count("\n") == 1
