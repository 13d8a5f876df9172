"""Every experiment runs, on a corpus and a model too small to mean anything."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from omegaconf import OmegaConf

from harken.cli.configs import CONFIG_DIR

TINY = ("data=digits", "data.train_voices=4", "data.test_voices=1", "data.utterances=3")
TINY += ("acoustic.passes=2", "acoustic.mmi_passes=0", "decoding.beam=40", "tuning.steps=2")
SHORTER = {
    "huerta": ("data.folds=null", "+every.mix={mix.steps: 2, mix.classes: 2}"),
    "kleinschmidt": ("calibration.utterances=2", "tuning.steps=1"),
}


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    "path",
    [own for own in sorted(CONFIG_DIR.glob("experiment/*")) if "tables" in OmegaConf.load(own)],
    ids=lambda path: path.stem,
)
def test_every_cell_of_every_table_is_filled(harken_cli, path, digit_model):
    if path.stem == "huerta" and not shutil.which("sox"):
        pytest.skip("needs SoX")
    done = harken_cli(
        "compare",
        f"experiment={path.stem}",
        f"model={digit_model}",
        *TINY,
        *SHORTER.get(path.stem, ()),
        "out=out",
    )
    config = OmegaConf.merge(OmegaConf.load(path), {"model": str(digit_model)})
    expected = [
        (table.title, system, condition)
        for table in config.tables.values()
        for condition in table.get("conditions", config.conditions)
        for system in table.systems
        if condition != "far"
    ]
    assert ("left out: far" in done.err) == ("far" in config.conditions)
    found = rows("out/report.csv")
    assert [(row["table"], row["system"], row["condition"]) for row in found] == expected
    assert len({row["WER"] for row in found}) > 1


def test_folds_cover_every_speaker_and_finished_steps_are_reused(harken_cli, digit_files):
    soundfile.write("room.wav", 0.5 * 0.9 ** np.arange(100), 16000)
    data = (
        "data=files",
        f"data.train={digit_files}/test.jsonl",
        "data.folds=3",
        "acoustic.passes=2",
    )
    own = (
        "+systems={a: {train: {}}, b: {from: a, evaluate: {enhance: mfns}}}",
        "+conditions={far: {}}",
        "+conditions.far={room.source: ${room.source}}",
        "room.source=room.wav",
    )
    command = ("compare", *data, *own, "+tables={t: {systems: [a, b]}}", "out=out")
    harken_cli(*command)
    speakers = rows("out/speakers.csv")
    assert speakers == sorted(speakers, key=lambda row: (row["system"], -float(row["WER"])))
    assert sorted(row["speaker"] for row in speakers) == sorted(["test00", "test01", "test02"] * 2)
    assert all("room.wav" in path.read_text() for path in Path("out/scores").glob("*/results.json"))
    made = {path: path.stat().st_mtime_ns for path in Path("out").glob("*/*/*.json")}
    assert len(made) == 3 + 6
    harken_cli(*command)
    assert made == {path: path.stat().st_mtime_ns for path in Path("out").glob("*/*/*.json")}
    assert (
        "Did you mean 'frontend.lifter'"
        in harken_cli(*command, "+systems.a.train={frontend.lifer: 0}", status=2).err
    )
    assert "systems.b needs" in harken_cli(*command, "systems.b.from=b", status=2).err


def test_distortion_is_measured(harken_cli, digit_model):
    harken_cli("distortion", f"model={digit_model}", *TINY[:4], "classes=3", "out=out")
    phones = " ".join(row["phones"] for row in rows("out/classes.csv")).split()
    assert sorted(phones) == sorted(row["phone"] for row in rows("out/histograms.csv"))
    assert all(float(row["error of the LAR"]) > 0 for row in rows("out/coefficients.csv"))
    recoding, predictability, *_ = (float(row["correlation"]) for row in rows("out/estimates.csv"))
    assert min(recoding, predictability) > 0.5
