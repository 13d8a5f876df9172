import csv
import json
import shlex
from pathlib import Path

import pytest
import soundfile

from harken.data import Condition
from harken.evaluation.results import read_results

SHORT = ("tuning.rounds=1", "tuning.steps=2")


@pytest.fixture
def listed(digits, tmp_path):
    """Writes noisy recordings, and gives their list."""

    def write(name, speech, transcribed=True):
        (folder := tmp_path / name).mkdir()
        with (folder / "list.jsonl").open("w") as file:
            for u in Condition("white", 10).apply(speech):
                soundfile.write(folder / f"{u.id}.wav", u.audio.read(16000), 16000, "FLOAT")
                row = {"audio_filepath": f"{u.id}.wav", "speaker": u.speaker}
                print(json.dumps(row | {"text": u.text} if transcribed else row), file=file)
        return folder / "list.jsonl"

    return write


def test_it_ranks_the_remedies_and_its_commands_make_the_winner(
    recognizer, digits, listed, harken_cli
):
    recognizer.save("model")
    data = f"data.train={listed('my speech', digits.train[::3])}"
    command = ("compare", "experiment=remedies", "model=model", data, *SHORT, "out=r")
    said = harken_cli(*command).out
    with Path("r/report.csv").open() as file:
        rows = list(csv.DictReader(file))
    systems = {"as it is", "pretrained mask", "tuned", "adapted", "adapted and tuned"}
    assert {row["system"] for row in rows} == systems
    assert [float(row["WER"]) for row in rows] == sorted(float(row["WER"]) for row in rows)
    assert rows[0]["verdict"] == "better"
    assert f"The best is '{rows[0]['system']}'." in said

    made = {path: path.stat().st_mtime_ns for path in Path("r/models").glob("*/model.json")}
    harken_cli(*command)
    assert made == {p: p.stat().st_mtime_ns for p in Path("r/models").glob("*/model.json")}

    speech = listed("new", digits.test[:2]).parent
    for line in (own for own in said.splitlines() if own.startswith("  harken ")):
        line = line.replace("input=RECORDINGS", f"input={speech}")
        last = harken_cli(*shlex.split(line)[1:])
    assert digits.test[0].id in last.out


def test_the_pretrained_mask_is_used_as_it_was_tested(recognizer, digits, listed, harken_cli):
    recognizer.save("model")
    speech = listed("speech", digits.test[:6])
    harken_cli(
        "evaluate", "model=model", "data=files", f"data.test={speech}", "enhance=mask", "out=e"
    )
    tested = [outcome.hypothesis for outcome in read_results(Path("e"))[1]]

    def heard(*options):
        said = harken_cli("transcribe", "model=model", f"input={speech}", *options).out
        return [line.partition("\t")[2] for line in said.splitlines()]

    assert heard("enhance=mask") == tested != heard()


def test_untranscribed_recordings_need_a_test_set(recognizer, digits, listed, harken_cli):
    recognizer.save("model")
    data = f"data.train={listed('speech', digits.train[:8], transcribed=False)}"
    command = ("compare", "experiment=remedies", "model=model", data, *SHORT, "out=r")
    assert "harken pick" in harken_cli(*command, status=2).err
    harken_cli(*command, f"data.test={listed('test', digits.test[:6])}")
    assert len(Path("r/report.csv").read_text().splitlines()) == 1 + 5
