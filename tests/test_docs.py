import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest
import soundfile

from harken.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_run(name, digit_model, digits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(digit_model, "runs/demo/model")
    soundfile.write("call.wav", digits.test[0].audio.read(16000), 16000)
    exec(EXAMPLES[name], {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_names_only_what_exists():
    names = re.findall(r"`(harken\.[\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"))
    assert len(names) > 40
    for name in names:
        pkgutil.resolve_name(name)


COMMANDS = [
    line
    for page in PAGES
    for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.S)
    for line in block.replace("\\\n", "").splitlines()
    if line.startswith("harken ")
]


@pytest.mark.parametrize("line", COMMANDS)
def test_commands_have_only_options_that_exist(line):
    """They need a corpus and minutes to run, so only their configs are composed."""
    _, *arguments = shlex.split(line, comments=True)
    assert (
        main(
            [
                *(
                    a
                    for a in arguments
                    if a != "--multirun" and not re.fullmatch(r".*=[\d,]+,\d+", a)
                ),
                "--cfg",
                "job",
            ]
        )
        == 0
    )


def test_the_example_of_an_experiment_runs(tmp_path):
    (example,) = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/experiments.md").read_text("utf-8"), re.S
    )
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(example)
    data = ["data=digits", "data.train_voices=2", "data.test_voices=1", "data.utterances=3"]
    short = ["acoustic.passes=2", "tuning.rounds=1", "tuning.steps=1", "calibration.takes=1"]
    assert (
        main(
            [
                "compare",
                "--config-dir",
                str(tmp_path),
                "experiment=mine",
                *data,
                *short,
                f"out={tmp_path}",
            ]
        )
        == 0
    )
    assert len((tmp_path / "report.csv").read_text().splitlines()) == 1 + 6
