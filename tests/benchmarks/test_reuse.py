from pathlib import Path
from unittest.mock import Mock

import pytest

from common import bench, experiments, reuse
from harken.common.startup import CONFIG_DIR


@pytest.fixture
def compute():
    """Its result counts its calls."""
    function = Mock(side_effect=lambda *_: {"calls": function.call_count})
    return function


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setattr(bench, "harken_command", command := Mock(return_value=0))
    return command


def test_an_unchanged_result_is_reused_whichever_parts_are_run(start, compute, capsys):
    assert start().row("row", compute) == {"calls": 1}
    assert start("--only", "first").row("row", compute) == {"calls": 1}
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("part", list(reuse.CODE))
def test_changed_code_is_named_and_the_result_computed_again(part, start, code, compute, capsys):
    start().row("row", compute)
    (code[part] / "file").write_text("as it is!")
    assert start().row("row", compute) == {"calls": 2}
    assert f"is stale, and is computed again: {part} changed" in capsys.readouterr().out


def test_the_code_includes_the_masks_weights_the_configs_and_the_benchmarks():
    files = {path for folder in reuse.CODE.values() for path in reuse.files_in(folder)}
    names = {path.name for path in files}
    assert {"offline.safetensors", "causal.safetensors", "papers.py", "choices.yaml"} <= names
    assert {CONFIG_DIR / "tune.yaml", Path(reuse.__file__).resolve()} <= files
    assert not any(path.suffix == ".pyc" for path in files)


def test_a_changed_option_is_computed_again(start, compute, capsys):
    start().row("row", compute)
    assert start("--hours", 1).row("row", compute) == {"calls": 2}
    assert "--hours changed" in capsys.readouterr().out


def test_changed_data_are_computed_again(start, data, compute, capsys):
    start().row("row", compute)
    (data / "an4/etc/an4_test.transcription").write_text("NO (test)\n")
    assert start().row("row", compute) == {"calls": 2}
    assert "DATA/an4 changed" in capsys.readouterr().out


def test_two_scripts_do_not_share_a_row_of_one_name(start, compute):
    start(script="one.py").row("row", compute)
    assert start(script="other.py").row("row", compute) == {"calls": 2}
    assert start(script="one.py").row("row", compute) == {"calls": 1}


def test_a_timing_is_not_reused_on_another_machine(start, compute, monkeypatch):
    start().timed("job", compute)
    assert start().timed("job", compute)[1] == {"calls": 1}
    monkeypatch.setattr(bench, "machine", lambda: ["another"])
    assert start().timed("job", compute)[1] == {"calls": 2}


def test_scripts_share_a_command_until_its_options_change(start, command):
    start(script="one.py").run("train", "model", "seed=1")
    start(script="other.py").run("train", "model", "seed=1")
    assert command.call_count == 1
    start().run("train", "model", "seed=2")
    assert command.call_count == 2


def test_a_command_is_run_again_if_the_model_that_it_starts_from_changed(start, command):
    for seed in (1, 1, 2):
        run = start()
        run.run("tune", "tuned", f"model={run.run('train', 'model', f'seed={seed}')}")
    assert [call.args[0][0] for call in command.call_args_list] == ["train", "tune"] * 2


def test_a_folder_without_a_key_is_not_trusted(start, command, capsys):
    run = start()
    (left := run.out / "models/model/config.yaml").parent.mkdir(parents=True)
    left.touch()
    run.run("train", "model")
    assert command.called
    assert not left.exists()
    assert "nothing records what it was computed from" in capsys.readouterr().out


@pytest.mark.parametrize("resume", [False, True])
def test_an_interrupted_result_is_finished_later_and_resumed_only_if_asked(resume, start, compute):
    def interrupted(folder):
        (folder / "checkpoint").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start().folder("work", interrupted, resume)
    folder = start().folder("work", compute, resume)
    assert compute.call_count == 1
    assert (folder / "checkpoint").exists() == resume


def test_an_experiment_keeps_its_steps_until_the_code_changes(start, code, monkeypatch):
    found = []

    def run_experiment(config):
        found.append((step := Path(config["out"], "step")).exists())
        step.touch()
        return [Mock(runs=[])]

    monkeypatch.setattr(experiments, "run_experiment", run_experiment)
    for name in ("write_report", "print_report"):
        monkeypatch.setattr(experiments, name, Mock())
    for source in ("one", "one", "another"):
        (code["harken's source"] / "file").write_text(source)
        experiments.compare(start(), "wolfel", [])
    assert found == [False, True, False]
