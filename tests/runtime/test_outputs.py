"""What a job may replace, and what it keeps when it fails."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import onnx
import pytest
import soundfile

import harken
from harken.common.output_record import RECORD
from harken.data import FeatureFolder, Utterance, write_file
from harken.inference import transcribe
from harken.runtime import writing_to
from support.commands import contents, disk_full_beyond

SAYS_YES = "model=python:guess.py:yes"


@pytest.fixture(autouse=True)
def _own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    for n in range(4):
        soundfile.write(f"own/{n}.wav", tone(1 + n / 10), 16000)
    Path("guess.py").write_text("def yes(audio): return 'yes'\ndef no(audio): return 'no'")


def tone(seconds):
    return 0.1 * np.sin(np.arange(round(16000 * seconds)))


def program(body):
    Path("program").write_text(f"#!/bin/sh\necho >> calls\n{body}\n")
    Path("program").chmod(0o755)
    return "model=command:./program"


def calls():
    count = len(Path("calls").read_text())
    Path("calls").unlink()
    return count


def test_the_users_own_files_in_the_inputs_folder_stay(harken_cli):
    soundfile.write("own/0.flac", tone(2), 16000)
    Path("own/1.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\ncorrected\n")
    before = contents("own")
    for command in (
        ("enhance", "enhance=log_mmse", "input=own/0.flac"),
        ("transcribe", SAYS_YES, "input=own/1.wav", "format=srt"),
    ):
        assert "is not harken's" in harken_cli(*command, "out=own", status=2).err
    assert contents("own") == before
    assert not Path("own", RECORD).exists()


def test_a_copied_folder_is_still_known_and_other_files_may_be_edited(harken_cli):
    harken_cli("transcribe", SAYS_YES, "input=own", "format=srt", "out=first")
    shutil.copytree("first", "copy", copy_function=shutil.copy)
    Path("copy/0.srt").write_text("corrected")
    Path("copy/config.yaml").write_text("# harken transcribe\nmy: notes")
    harken_cli(
        "transcribe", "model=python:guess.py:no", "input=own/1.wav", "format=srt", "out=copy"
    )
    assert "no" in Path("copy/1.srt").read_text()
    assert Path("copy/0.srt").read_text() == "corrected"
    assert "notes" in Path("copy/config.yaml").read_text()


@pytest.mark.parametrize("edit", ["its words", "its times, later"])
def test_an_earlier_releases_subtitles_stay_once_edited(edit, harken_cli):
    command = "transcribe", SAYS_YES, "input=own", "format=srt", "out=old"
    harken_cli(*command)
    Path("old", RECORD).unlink()
    path, ended = Path("old/2.srt"), Path("old/config.yaml").stat().st_mtime
    path.write_text(
        path.read_text().replace(*(("yes", "yeah") if "words" in edit else (",0", ",1")))
    )
    os.utime(path, (ended, ended + 60 * ("later" in edit)))
    assert (
        "old/2.srt is not harken's, by all signs, and is left alone. Choose"
        in harken_cli(*command, status=2).err
    )


def test_a_python_call_of_an_earlier_release_can_be_repeated_but_not_changed():
    harken.inference.enhance("mfcc", "own", "old", enhance="log_mmse")
    Path("old", RECORD).unlink()
    before = contents("old")
    with pytest.raises(harken.HarkenError, match="not harken's"):
        harken.inference.enhance("mfcc", "own", "old", enhance="wiener")
    assert contents("old") == before
    harken.inference.enhance("mfcc", "own", "old", enhance="log_mmse")
    harken.inference.enhance("mfcc", "own", "old", enhance="wiener")
    assert contents("old") != before


def test_a_file_that_is_edited_during_the_run_stays():
    with writing_to("out"):
        write_file("out/a.txt", "first")
        Path("out/a.txt").write_text("mine")
        with pytest.raises(harken.HarkenError, match="has been changed"):
            write_file("out/a.txt", "second")
    assert contents("out") == {Path("a.txt"): b"mine"}


def test_a_model_that_was_saved_again_is_still_harkens(recognizer, digits):
    adapted = harken.adapt(recognizer, digits.train[:3], method="map", out="model")
    recognizer.save("model")
    harken.adapt(recognizer, digits.train[:3], method="map", out="model")
    assert harken.load("model").acoustic.state_dict().keys() == adapted.acoustic.state_dict().keys()
    with pytest.raises(harken.HarkenError, match="is no transcript"):
        transcribe(lambda _: "yes", [Utterance("model", tone(1))], format="json", out="model")


def test_an_export_replaces_only_an_unedited_export(digit_model):
    shutil.copytree(digit_model, "model")
    with pytest.raises(harken.HarkenError, match="not harken's"):
        harken.export("logmel", "model/model.json", features=True)
    path = harken.export("logmel", "mel.onnx", features=True)
    model = onnx.load(path)
    model.doc_string = "mine"
    onnx.save(model, "edited.onnx")
    with pytest.raises(harken.HarkenError, match="has been changed"):
        harken.export("logmel", "edited.onnx", features=True)
    model.metadata_props.pop()  # as an earlier release wrote it
    onnx.save(model, "old.onnx")
    for name in (path, "old.onnx"):
        harken.inference.onnx_digest.protect_earlier_file(Path(name))


def test_another_thread_is_refused_and_a_mistake_leaves_no_folder():
    refusals = []

    def second():
        with pytest.raises(harken.HarkenError) as refusal, writing_to("new/out"):
            pass
        refusals.append(str(refusal.value))

    with writing_to("new/out"):
        (thread := threading.Thread(target=second)).start()
        thread.join()
    assert "Another run" in refusals[0]
    assert not Path("new").exists()


@pytest.mark.parametrize("format", ["ark", "npy"])
@pytest.mark.parametrize("frontend", ["mfcc", "plp"])
def test_a_failed_extraction_keeps_the_earlier_features(format, frontend):
    earlier = dict(harken.extract("mfcc", "own", "features", format))
    more = [Utterance("long", tone(60))]
    with (
        pytest.warns(harken.HarkenWarning) if frontend == "plp" else writing_to(None),
        disk_full_beyond(100_000),
        pytest.raises(harken.HarkenError, match="Cannot write"),
    ):
        harken.extract(frontend, more, "features", format)
    with pytest.warns(harken.HarkenWarning, match="unfinished"):
        np.testing.assert_equal(dict(FeatureFolder("features")), earlier)
    shutil.rmtree("features/.unfinished")
    assert harken.extract("mfcc", more, "features", format).keys() == {*earlier, "long"}


def test_an_archive_that_is_outdated_goes():
    harken.extract("mfcc", "own", "features", "ark")
    soundfile.write("own/0.wav", tone(0.5), 16000)
    assert len(harken.extract("mfcc", "own", "features", "ark")["0"]) == 48
    assert len(list(Path("features").glob("*.ark"))) == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_call_costs_one_recording_and_only_that_is_repeated(workers, harken_cli):
    model = program('[ -e mended ] || [ "$(wc -c < "$1")" != 35244 ] || exit 3; echo yes')
    command = "transcribe", model, "input=own", f"workers={workers}", "out=out"
    said = harken_cli(*command, status=1)
    assert "own/1.wav: The command" in said.err
    assert (said.out.split()[::2], calls()) == (["0", "2", "3"], 4)
    Path("mended").touch()
    assert (harken_cli(*command).out.count("yes"), calls()) == (4, 1)
    assert not Path("out/checkpoint.answers").exists()


def test_a_program_that_has_changed_is_asked_again(harken_cli):
    fails_once = '[ "$(wc -c < "$1")" != 35244 ] || exit 3; echo first'
    harken_cli("transcribe", program(fails_once), "input=own", "out=out", status=1)
    said = harken_cli("transcribe", program("echo second"), "input=own", "out=out")
    assert said.out.count("second") == 4
    assert "answers of another program" in said.err


def test_a_function_that_raises_costs_one_recording_unless_it_always_does():
    def fussy(audio):
        return "yes" if len(audio) != 17600 else str(1 / 0)

    with pytest.warns(harken.errors.SkippedInput, match=r"1\.wav.*ZeroDivisionError"):
        assert list(transcribe(fussy, "own")) == ["0", "2", "3"]
    with pytest.raises(ZeroDivisionError):
        transcribe(fussy, "own/1.wav")


def test_sigterm_ends_the_programs_that_are_running():
    model = program("sleep 600 & echo $! >> sleepers; wait")
    command = [sys.executable, "-m", "harken", "transcribe", model, "input=own", "workers=2"]
    with subprocess.Popen(command) as process:
        while not Path("sleepers").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.terminate()
        assert process.wait(120) == 128 + signal.SIGTERM
    for number in Path("sleepers").read_text().split():
        status = Path("/proc", number, "status")
        assert not status.exists() or "zombie" in status.read_text()


def test_a_sweep_runs_again_when_the_audio_behind_a_list_or_the_program_changes(harken_cli):
    Path("lists").mkdir()
    Path("lists/test.csv").write_text("path,text\n../own/0.wav,yes")
    data = "data=files", "data.test=lists/test.csv", "seed=1,2", "out=sweep"

    def jobs_done(model):
        return harken_cli("evaluate", "--multirun", model, *data).out.count("already done")

    assert [jobs_done(program("echo yes")) for _ in range(2)] == [0, 2]
    soundfile.write("own/0.wav", tone(2), 16000)
    assert jobs_done(program("echo yes")) == 0
    assert jobs_done(program("echo no")) == 0
