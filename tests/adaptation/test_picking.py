import csv
from dataclasses import replace

import pytest
import soundfile
import torch

import harken
from harken.data import Utterance, read_utterances


def seconds_in(clips):
    return sum(clip.audio.seconds() for clip in clips)


def test_the_budget_is_shared_between_different_speakers(ctc_folder, lettered):
    test, train = harken.pick(ctc_folder, lettered, minutes=1, test_share=0.25)
    longest = max(u.audio.seconds() for u in lettered)
    assert 15 <= seconds_in(test) < 15 + longest
    assert 45 <= seconds_in(train) < 45 + longest
    assert {u.speaker for u in test}.isdisjoint(u.speaker for u in train)


def test_the_test_set_does_not_depend_on_the_model_or_the_choice(ctc_folder, deleting, lettered):
    first = harken.pick(ctc_folder, lettered, minutes=0.5)
    second = harken.pick(deleting, lettered, minutes=0.5, choose="random")
    other_seed = harken.pick(ctc_folder, lettered, minutes=0.5, seed=1)
    assert [u.id for u in first.test] == [u.id for u in second.test]
    assert [u.id for u in first.test] != [u.id for u in other_seed.test]


def test_unstable_clips_have_more_errors(deleting, lettered):
    def errors(choose):
        picked = harken.pick(deleting, lettered, minutes=0.6, test_share=0, choose=choose)
        names = {u.id for u in picked.train}
        return harken.evaluate(deleting, [u for u in lettered if u.id in names]).wer

    assert errors("unstable") > errors("random")


def test_the_corrected_spreadsheet_is_read_back(deleting, lettered, harken_cli, tmp_path):
    (folder := tmp_path / "recordings").mkdir()
    for u in lettered[:20]:
        soundfile.write(folder / f"{u.id}.wav", u.audio.read(16000), 16000)
    harken_cli("pick", f"model={deleting}", f"input={folder}", "minutes=0.5", f"out={tmp_path}/p")
    sheet, truth = tmp_path / "p/test.csv", {u.id: u for u in lettered}
    with pytest.warns(harken.HarkenWarning, match="guess"):
        read_utterances(sheet, False, uses_text=True)
    with sheet.open(encoding="utf-8-sig") as file:
        rows = [row | {"text": truth[row["id"]].text} for row in csv.DictReader(file)]
    with sheet.open("w", newline="") as file:
        (writer := csv.DictWriter(file, list(rows[0]))).writeheader()
        writer.writerows(rows)
    expected = harken.evaluate(deleting, [truth[row["id"]] for row in rows]).wer
    assert harken.evaluate(deleting, sheet).wer == pytest.approx(expected, abs=3)
    assert expected > 20
    corrected = sheet.read_bytes()
    harken_cli("pick", f"model={deleting}", f"input={folder}", f"out={tmp_path}/p", status=2)
    assert sheet.read_bytes() == corrected


def test_a_guess_stays_text_in_the_spreadsheet(lettered, tmp_path):
    harken.pick(harken.load(lambda audio: "=sum(a1) b"), lettered[:2], minutes=0.02, out=tmp_path)
    assert ",=sum" not in (tmp_path / "test.csv").read_text()
    with pytest.warns(harken.HarkenWarning, match="guess"):
        assert read_utterances(tmp_path / "test.csv", True)[0].text == "=sum(a1) b"


@pytest.mark.filterwarnings("ignore:Passed over 1 clip")
def test_too_little_speech_is_said(ctc_folder, lettered):
    silent = Utterance("silent", torch.zeros(32000))
    with pytest.warns(harken.HarkenWarning, match="of the 10 minutes"):
        picked = harken.pick(ctc_folder, [silent, *(replace(u, text="") for u in lettered[:3])])
    assert len(picked.test + picked.train) == 3
    with pytest.raises(harken.HarkenError, match="No speech"):
        harken.pick(ctc_folder, [silent])
