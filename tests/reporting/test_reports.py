import csv
import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

import harken
from harken.cli.main import main
from harken.evaluation.results import Outcome, write_results
from harken.scoring import count_errors
from support.commands import results

DIGITS = ("data=digits", "data.train_voices=4", "data.test_voices=2", "data.utterances=6")
HOSTILE = '=cmd|x <script>alert("$\\frac_&%{")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.fixture(scope="module")
def sweep(digit_model, tmp_path_factory):
    out, noise = tmp_path_factory.mktemp("runs"), (*DIGITS, "noise.source=white")
    shutil.copytree(digit_model, out / "plain")
    tuning = ("enhance=best", "calibration.takes=1", "tuning.rounds=2", "tuning.steps=12")
    assert main(["tune", f"model={out}/plain", *noise, *tuning, f"out={out}/tuned"]) == 0
    models = f"model={out}/plain,{out}/tuned"
    assert main(["evaluate", "-m", models, *noise, "noise.snr=5,15", f"out={out}/sweep"]) == 0
    return out / "sweep"


def test_a_sweep_becomes_a_table_and_a_page_that_needs_nothing_else(harken_cli, sweep):
    assert "tuned" in harken_cli("report", sweep, "baseline=plain", "out=report").out
    table = {(row["system"], row["condition"]): row for row in rows("report/report.csv")}
    tuned, plain = table["tuned", "white at 5 dB"], table["plain", "white at 5 dB"]
    assert float(plain["WER"]) == results(next(sweep.glob("*plain*snr=5")))["wer"]
    assert float(tuned["difference"]) == pytest.approx(float(tuned["WER"]) - float(plain["WER"]))
    assert float(tuned["WER low"]) <= float(tuned["WER"]) < float(tuned["WER high"])
    assert tuned["verdict"] == "better"
    assert len(rows("report/speakers.csv")) == 4 * 2
    page = Page("report/report.html")
    pictures = " ".join(attributes["alt"] for tag, attributes in page.tags if tag == "img")
    for subject in (
        "against SNR",
        "Envelopes",
        "before and after",
        "alpha and beta",
        "Tuning curves",
    ):
        assert subject in pictures
    assert [tag for tag, _ in page.tags].count("audio") == 2 + 4
    assert all(
        own.get("src", "data:").startswith("data:") and "href" not in own for _, own in page.tags
    )


def test_runs_without_the_list_of_utterances_are_read_from_their_trn_files(harken_cli, sweep):
    folder = shutil.copytree(next(sweep.glob("*plain*snr=5")), "a=1, b")
    Path(folder, "utterances.jsonl").unlink()
    earlier = {k: v for k, v in results(folder).items() if k not in ("model", "examples", "noise")}
    Path(folder, "results.json").write_text(json.dumps(earlier))
    harken_cli("report", folder, "out=report")
    assert float(rows("report/report.csv")[0]["WER"]) == earlier["wer"]


def test_users_text_stays_text_in_every_format(harken_cli):
    outcome = Outcome(HOSTILE, HOSTILE, "<b> one", "<img>", count_errors("<b> one", "<img>"))
    for snr in (0, 10):
        write_results(
            Path(str(snr)),
            [outcome],
            label=HOSTILE,
            condition=f"[{snr}]",
            noise={"source": HOSTILE, "snr": snr},
        )
    assert HOSTILE in harken_cli("report", "0", "10", "out=report").out
    page = Page("report/report.html")
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert page.text.count(HOSTILE) >= 8
    assert rows("report/speakers.csv")[0]["speaker"] == f"'{HOSTILE}"
    cell = Path("report/report.tex").read_text().splitlines()[7].split(" & ")[0]
    assert not set(re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]", "", cell)) & set("\\&%$#_{}<>|")


def test_an_offline_wandb_sweep_has_a_run_for_each_job_and_marks_the_failed_one(
    harken_cli, monkeypatch, tmp_path
):
    for name in ("CACHE", "CONFIG", "DATA"):
        monkeypatch.setenv(f"WANDB_{name}_DIR", str(tmp_path / name))
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    import wandb
    from wandb.proto.wandb_internal_pb2 import Record

    def records(job):
        """The client's log is in LevelDB's format, behind a header of seven bytes."""
        (path,) = Path("sweep", job).glob("wandb/offline-run-*/*.wandb")
        content, at, piece = path.read_bytes(), 7, b""
        while (at := at + (rest if (rest := -at % 32768) < 7 else 0)) < len(content):
            size, kind = int.from_bytes(content[at + 4 : at + 6], "little"), content[at + 6]
            piece, at = piece + content[at + 7 : at + 7 + size], at + 7 + size
            if kind in (1, 4):
                yield Record.FromString(piece)
                piece = b""

    sweep = ("train", "-m", *DIGITS, "acoustic.passes=0,3", "logger=wandb", "logger.mode=offline")
    assert "at least 1" in harken_cli(*sweep, "out=sweep", status=2).err
    wandb.teardown()
    failed, done = (list(records(f"acoustic.passes={n}")) for n in (0, 3))
    assert [[r.exit.exit_code for r in run if r.HasField("exit")] for run in (failed, done)] == [
        [1],
        [0],
    ]
    logged = [item.key or item.nested_key[0] for record in done for item in record.history.item]
    assert logged.count("log_likelihood") == 3
    assert "training" in logged
    assert "acoustic" in [item.key for record in done for item in record.run.config.update]
    (model,) = (record.artifact for record in done if record.artifact.type == "model")
    assert "model.json" in [entry.path for entry in model.manifest.contents]
    staged = [entry.local_path for r in done for entry in r.artifact.manifest.contents]
    assert all(Path(path).is_relative_to(tmp_path / "sweep") for path in staged)
    assert all(map(Path.is_file, map(Path, staged)))


def test_a_system_is_labelled_by_the_settings_that_it_ran_with(harken_cli, whisper_folder):
    harken.load(whisper_folder, language="en").save("a")
    harken.load(whisper_folder).save("b")
    one = ("data=digits", "data.train_voices=1", "data.test_voices=1", "data.utterances=1")
    harken_cli("evaluate", "model=a", *one, "out=scores/a")
    harken_cli("evaluate", "model=b", "language=en", "text_rules=basic", *one, "out=scores/b")
    harken_cli("report", "scores", "out=report")
    names = [row["system"] for row in rows("report/report.csv")]
    assert names == ["a text_rules=english", "b text_rules=basic"]
