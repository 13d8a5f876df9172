import shutil

import pytest

from common.cells import grouped, signed, span
from common.data import Data
from common.pages import KEEP

PAGE = """# Wölfel

| a table | of nobody's |
|---|---|

<!-- benchmarks/script.py: rates -->
| system | WER | verdict |
|---|---|---|
| plain | 20.0 | |
| tuned | 10.0\\* | reproduced |
<!-- end -->

<!-- benchmarks/other.py: rates -->
| system | WER |
|---|---|
| other | 5.0 |
<!-- end -->
The end."""
ROWS = [
    {"system": "plain", "WER": 21.04, "verdict": KEEP},
    {"system": "tuned", "WER": "9.0\\*", "verdict": KEEP},
]
WRITTEN = PAGE.replace("20.0", "21.0").replace("10.0", "9.0")


@pytest.fixture
def page(manual):
    (path := manual / "page.md").write_text(PAGE, "utf-8")
    return path


@pytest.fixture
def _full_size(monkeypatch):
    monkeypatch.setattr(Data, "reduced", lambda _: "")


@pytest.mark.usefixtures("_full_size")
def test_a_table_is_replaced_and_its_verdicts_and_the_rest_of_the_page_stay(start, page):
    assert start().pages.table("rates", ROWS)
    assert page.read_text("utf-8") == WRITTEN


@pytest.mark.usefixtures("_full_size")
def test_a_table_may_grow(start, page):
    start().pages.table("rates", [*ROWS, {"system": "new", "WER": 1.0, "verdict": KEEP}])
    assert page.read_text("utf-8") == WRITTEN.replace("ced |\n", "ced |\n| new | 1.0 | |\n")


@pytest.mark.usefixtures("_full_size")
@pytest.mark.parametrize(
    ("arguments", "rows", "reason"),
    [
        ((), ROWS[:1], "lacks 1 of its rows, such as 'tuned'"),
        ((), [{"system": row["system"], "verdict": KEEP} for row in ROWS], "the column 'WER'"),
        (("--hours", 1), ROWS, "--hours is not at its default"),
    ],
)
def test_a_partial_run_prints_its_table_and_leaves_the_page(
    arguments, rows, reason, start, page, capsys
):
    assert not start(*arguments).pages.table("rates", rows)
    assert page.read_text("utf-8") == PAGE
    printed = capsys.readouterr().out
    assert "| plain |" in printed
    assert reason in printed


@pytest.mark.usefixtures("_full_size")
def test_a_run_during_which_the_code_changed_leaves_the_page(start, code, page):
    run = start()
    (code["conf/"] / "new.yaml").touch()
    assert not run.pages.table("rates", ROWS)
    assert page.read_text("utf-8") == PAGE


def test_a_cut_of_the_data_is_written_only_to_a_copy(start, manual, page, tmp_path):
    copy = shutil.copytree(manual, tmp_path / "copy")
    for arguments in ((), ("--docs", manual), ("--docs", copy)):
        start(*arguments).pages.table("rates", ROWS)
    assert page.read_text("utf-8") == PAGE
    assert (copy / page.name).read_text("utf-8") == WRITTEN


def test_the_real_data_are_of_the_manuals_size(real_data):
    assert Data(real_data).reduced() == ""


def test_a_table_without_markers_is_an_error(start):
    with pytest.raises(SystemExit, match=r"<!-- benchmarks/script\.py: absent -->"):
        start().pages.table("absent", ROWS)


def test_cells_show_no_signed_zero_no_empty_span_and_no_repeated_label():
    assert [signed(value) for value in (-0.04, 0.04, 0.06)] == ["0.0", "0.0", "+0.1"]
    assert (span([9.61, 9.4]), span([8.21, 8.24])) == ("9.4 to 9.6", "8.2")
    assert [row["model"] for row in grouped({"model": own} for own in "aab")] == ["a", "", "b"]
