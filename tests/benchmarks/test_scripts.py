import ast
import re
import shutil
from importlib import import_module
from unittest.mock import Mock

import pytest

from common import experiments
from common.pages import DOCS, MARKED
from common.reuse import BENCHMARKS
from harken.data import seeded
from harken.evaluation.results import Outcome
from harken.scoring import count_errors

SCRIPTS = sorted(BENCHMARKS.glob("*.py"))
# What only the `bench` extra installs.
PEERS = ("diffsptk", "faster_whisper", "librosa", "noisereduce", "pocketsphinx", "triton")


def tables_in(docs):
    return [own for page in docs.glob("*.md") for own in MARKED.finditer(page.read_text("utf-8"))]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_imports_without_running_and_gives_help(script, capsys):
    try:
        module = import_module(script.stem)
    except ModuleNotFoundError as error:
        if error.name not in PEERS:
            raise
        pytest.skip(f"needs {error.name}")
    assert module.__file__ == str(script)
    if hasattr(module, "main"):
        with pytest.raises(SystemExit, match="0"):
            module.main(["--help"])
        assert "--docs" in capsys.readouterr().out


def test_every_marker_belongs_to_a_benchmark_and_the_reverse():
    written = [
        (script.name, node.args[0].value)
        for script in SCRIPTS
        for node in ast.walk(ast.parse(script.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("pages.table")
    ]
    assert sorted((own["script"], own["name"]) for own in tables_in(DOCS)) == sorted(written)


@pytest.mark.parametrize("page", ["results", "papers", "ablations", "speed"])
def test_a_page_of_figures_has_no_table_or_marker_that_nothing_writes(page):
    rest = MARKED.sub("", (DOCS / f"{page}.md").read_text("utf-8"))
    assert re.findall(r"^(?:\||<!--).*", rest, re.M) == []


@pytest.fixture
def run_stubbed(data, tmp_path, monkeypatch):
    """Runs a script whose experiments are planned in full, but whose steps give random errors."""

    def read_results(folder):
        said, random = "a b c d", seeded(0, folder.name)
        decoded = {f"{n}": said[: random.choice([3, 5, 7])] for n in range(4)}
        return {}, [Outcome(n, n, said, own, count_errors(said, own)) for n, own in decoded.items()]

    monkeypatch.setattr("harken.cli.experiment.run_job", Mock())
    monkeypatch.setattr("harken.cli.experiment.read_results", read_results)
    for name in ("write_report", "print_report"):
        monkeypatch.setattr(experiments, name, Mock())

    def run(script, *arguments):
        """The names of the tables that changed."""
        docs = shutil.copytree(DOCS, tmp_path / "docs")
        folders = ("--out", str(tmp_path / "out"), "--docs", str(docs))
        import_module(script).main([str(data), *folders, *arguments])
        before, after = ({own[0]: own["name"] for own in tables_in(d)} for d in (DOCS, docs))
        return {name for table, name in after.items() if table not in before}

    return run


@pytest.mark.parametrize("script", ["papers", "choices"])
def test_the_experiments_fill_every_row_of_their_tables(script, run_stubbed):
    own = {table["name"] for table in tables_in(DOCS) if table["script"] == f"{script}.py"}
    assert run_stubbed(script) == own


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (("papers", "--only", "wolfel"), {"wolfel", "wolfel-claims"}),
        (("papers", "--only", "kallasjoki", "--table", "window"), set()),
        (("choices", "--only", "psc", "swlp"), set()),
    ],
)
def test_a_part_of_the_experiments_writes_only_whole_tables(arguments, written, run_stubbed):
    assert run_stubbed(*arguments) == written
