"""The rules for output, resuming and input, which every command must keep."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from filelock import FileLock

from harken.cli.configs import COMMANDS
from harken.common.output_record import RECORD
from harken.data import write_csv
from harken.data.lists import inputs
from harken.runtime.outputs import LOCK
from support.commands import contents
from support.networks import save_ctc_network

TRAIN, TEST = "data=files data.train=speech", "data=files data.test=speech"
NOISE, SMALL = "noise.source=noise.wav", "acoustic.passes=5 acoustic.gaussians=40"
BRIEF = "tuning.rounds=1 tuning.steps=1"
# A new command needs a line here. Others show a further way in which a command works.
JOBS = {
    "demo": f"demo {TRAIN} data.test=speech {SMALL} {BRIEF} enhance=mfns calibration.takes=1",
    "check": "check data.train=speech",
    "train": f"train {TRAIN} {SMALL} {NOISE}",
    "train a network": f"train {TRAIN} {NOISE} acoustic=ctc acoustic.width=8 acoustic.epochs=1",
    "evaluate": f"evaluate model=MODEL {TEST} examples=1",
    "tune": f"tune model=MODEL {TRAIN} {NOISE} {BRIEF} tuning.held_out=0 tuning.batch_seconds=2",
    "adapt": f"adapt model=MODEL {TRAIN} adapt.method=map",
    "adapt a network": f"adapt model=CTC {TRAIN} {NOISE} {BRIEF} tuning.held_out=0 "
    "adapt.check_transcripts=false",
    "adapt to guesses": f"adapt model=CTC input=speech {NOISE} {BRIEF} tuning.held_out=0 "
    "adapt.check_transcripts=false",
    "pick": "pick model=MODEL input=speech minutes=0.05",
    "mix": f"mix models=[MODEL,MODEL] {TRAIN} mix.weights=equal",
    "transcribe": "transcribe model=MODEL input=speech format=srt",
    "align": "align model=MODEL input=speech",
    "extract": "extract input=speech",
    "enhance": "enhance enhance=log_mmse input=speech",
    "export": "export model=CTC format=transformers input=speech",
    "distortion": f"distortion model=MODEL {TRAIN} classes=2",
    "compare": f"compare --config-dir conf experiment=mine {TRAIN} data.test=speech {SMALL}",
    "report": "report scores",
    "pretrain": "pretrain input=speech pretraining.steps=1 pretraining.causal_steps=0 "
    "pretraining.bfloat16=false",
}
WITHOUT_OUTPUT = {"gpu"}
RESUMED = ["train", "train a network", "tune", "adapt a network", "adapt to guesses"]
EXPERIMENT = """# @package _global_
conditions: {clean: {}}
systems: {plain: {train: {frontend: mfcc}}}
tables: {main: {systems: [plain]}}
"""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    save_ctc_network("Wav2Vec2", folder := tmp_path_factory.mktemp("network"), [], steps=0)
    return folder


@pytest.fixture
def run(job, harken_cli, digits, digit_model, network):
    """Runs a job on a folder with a list."""
    Path("speech").mkdir()
    rows = [
        {"file_name": f"{n}.wav", "text": u.text, "speaker": f"voice {n % 2}", "id": f"take{n}"}
        for n, u in enumerate(digits.train[:4])
    ]
    for row, utterance in zip(rows, digits.train, strict=False):
        soundfile.write(Path("speech", row["file_name"]), utterance.audio.read(16000), 16000)
    if "CTC" in JOBS[job]:  # whose alphabet is small
        rows = [row | {"text": "A B"} for row in rows]
    write_csv(Path("speech/metadata.csv"), rows)
    write_noise(0)
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/mine.yaml").write_text(EXPERIMENT)

    def run(*more, status=0):
        if job == "report" and not Path("scores").exists():
            harken_cli("evaluate", f"model={digit_model}", *TEST.split(), "out=scores")
        line = JOBS[job].replace("MODEL", str(digit_model)).replace("CTC", str(network))
        return harken_cli(*line.split(), "out=out", "progress=false", *more, status=status)

    return run


def write_noise(seed, path="noise.wav"):
    soundfile.write(path, np.random.default_rng(seed).normal(0, 0.1, 32000), 16000)


def test_no_command_is_left_out():
    assert {line.split()[0] for line in JOBS.values()} | WITHOUT_OUTPUT == set(COMMANDS)


@pytest.mark.parametrize("job", JOBS)
def test_output_is_replaced_only_if_it_is_harkens_own_and_unedited(job, run, monkeypatch):
    Path("out").mkdir()
    with FileLock(Path("out", LOCK)):
        assert "Another run is writing to out" in run(status=2).err
    run()  # as after a killed run, the file of the lock may still be there
    assert not Path("out", LOCK).exists()
    written = [p for p in Path("out").iterdir() if p.is_file() and p.name[0] != "."]
    for path in (own for own in written if own.name != "config.yaml" or job == "export"):
        content = path.read_bytes()
        path.write_bytes(content + b"\n")
        before = contents("out")
        with monkeypatch.context() as patched:  # so the refusal must come before any result
            patched.setattr("harken.common.files.move_into_place", None)
            said = run(status=2).err
        assert f"{path} has been changed" in said
        assert "overwrite=true" in said
        assert contents("out") == before
        path.write_bytes(content)
    path.write_bytes(b"mine")
    run("overwrite=true")
    assert path.read_bytes() != b"mine"
    if job not in ("export", "pick"):  # which no release could do
        for record in Path("out").rglob(RECORD):  # as an earlier release left the folder
            record.unlink()
    run()


@pytest.mark.parametrize("job", RESUMED)
def test_a_run_resumes_on_copies_of_its_audio_and_on_no_other(job, run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr("harken.recognizer.base.write_folder", interrupt)
        patched.setattr("harken.recognizer.recognizer.write_folder", interrupt)
        run(status=130)
    for path in ("noise.wav", "speech/0.wav"):
        shutil.copy(path, "kept.wav")
        write_noise(1, path)
        assert "another config, other data" in run(status=2).err
        shutil.move("kept.wav", path)
    assert "Resuming" in run().err


@pytest.mark.parametrize("job", [job for job in JOBS if "speech" in JOBS[job]])
def test_a_folder_is_read_by_its_list(job, run, monkeypatch):
    found = []

    def read_and_stop(*arguments, read=inputs.read_folder):
        found.extend(utterance for _, utterance in read(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(inputs, "read_folder", read_and_stop)
    run(status=130)
    assert [(u.id, u.speaker) for u in found] == [(f"take{n}", f"voice {n % 2}") for n in range(4)]
    assert all(utterance.text for utterance in found)
