import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

from harken.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page.stem: blocks
    for page in PAGES
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_pages_examples_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in EXAMPLES[page]:
        exec(code, names)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    def exists(file, anchor):
        path = page.parent / file if file else page
        return path.exists() and (not anchor or anchor in anchors_of(path))

    links = re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8"))
    assert [link for link in links if not exists(*link)] == []


API = sorted(set(re.findall(r"`(harken\.[\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"))))


@pytest.mark.parametrize("name", API)
def test_each_name_of_the_api_explains_its_parameters_and_has_an_example(name):
    """The examples run as doctests."""
    value = pkgutil.resolve_name(name)
    assert ">>> " in value.__doc__
    own = inspect.isfunction(value) or "__init__" in vars(value)
    declared = value.__init__ if inspect.isclass(value) else inspect.unwrap(value)
    code = inspect.unwrap(declared).__code__ if own else None
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount] if code else ()
    explained = " ".join(re.findall(r"^ {4,8}([\w, *]+):", value.__doc__, re.M))
    assert set(names) - {"self"} <= set(re.findall(r"\w+", explained))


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
