"""Training and checking on what users bring."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from harken.audio.resampling import resample
from harken.data.corpora.formant_synthesis import PHONES, Voice, speak
from harken.data.corpus import seeded
from support.commands import contents, disk_full_beyond, kill_once, results

WORDS = {"один": "W AH N", "δύο": "T UW", "三": "TH R IY", "चार": "F AO R", "pięć": "F AY V"}
DIGITS = ("data=digits", "data.train_voices=6", "data.test_voices=1", "data.utterances=5")
SAT = ("acoustic=gmm_sat", "acoustic.tied_states=90", "acoustic.gaussians=120", "acoustic.passes=3")


@pytest.mark.parametrize("rate", [8000, 16000])
def test_isolated_words_in_other_alphabets_from_two_speakers_without_silence(harken_cli, rate):
    for part, takes in (("train", range(8)), ("test", range(8, 11))):
        rows = ["file;speaker;transcript"]
        for word, phones in WORDS.items():
            gestures = [gesture for phone in phones.split() for gesture in PHONES[phone]]
            for speaker, take in ((speaker, take) for speaker in "ab" for take in takes):
                wave = speak(gestures, Voice.draw(seeded(0, speaker)), seeded(take, word, speaker))
                soundfile.write(
                    name := f"{word}{speaker}{take}.flac", resample(wave, 16000, rate), rate
                )
                rows.append(f"{name};{speaker};{word.capitalize()}!")
        Path(f"{part}.csv").write_text("\n".join(rows), "utf-16")
    data = ("data=files", "data.train=train.csv", "data.test=test.csv")
    assert "No problems" in harken_cli("check", *data).out
    harken_cli("train", *data, "out=model")
    harken_cli("evaluate", "model=model", *data, "out=scores")
    assert results("scores")["words"] == 30
    assert results("scores")["wer"] <= 10


def test_check_lists_every_problem_at_once(harken_cli):
    wave = np.random.default_rng(0).normal(0, 0.1, 8000)
    for name, samples in {
        "ok": wave,
        "nan": wave * np.nan,
        "zero": 0 * wave,
        "blip": wave[:80],
    }.items():
        soundfile.write(f"{name}.wav", samples, 8000, "FLOAT")
    Path("text.wav").write_text("hello")
    Path("words.dic").write_text("yes Y EH S\nbroken\n")
    rows = {
        "ok.wav,yes,a,": None,
        "ok.wav,yes,a,0": "already used",
        "ok.wav,yes,../b,": "inside an output folder",
        "ok.wav,yes,c,soon": "number of seconds",
        "ok.wav,yes,d,5": "past the end",
        "gone.wav,yes,e,": "No such file",
        "nan.wav,yes,f,": "NaN",
        "text.wav,yes,g,": "text, not audio",
        "zero.wav,yes,h,": "digital silence",
        "blip.wav,yes yes,i,": "too short",
        "ok.wav,,j,": "transcript is empty",
        "ok.wav,maybe maybe \x1b[2J,k,": None,
    }
    Path("list.csv").write_text("\n".join(["path,text,id,offset", *rows]))
    lines = harken_cli(
        "check", "data.train=list.csv", "data.lexicon=words.dic", "out=found", status=1
    ).out
    for number, message in enumerate(rows.values(), 2):
        own = [line for line in lines.splitlines() if f": list.csv:{number}: " in line]
        assert [message in line for line in own] == [True] * bool(message)
    assert "words.dic:2" in lines
    assert "maybe (2, first at list.csv:13" in lines
    assert "\x1b" not in lines
    assert "too short" in Path("found/check.csv").read_text()


def test_killed_gmm_training_leaves_the_earlier_model_and_resumes(harken_cli, digit_model):
    command = ("train", *DIGITS, *SAT, "acoustic.adaptive_passes=20")
    harken_cli(*command, "out=whole")
    earlier = contents(shutil.copytree(digit_model, "out"))
    kill_once(lambda: any(Path("out").glob("*/*/00002[3-9].pt")), *command, "out=out")
    assert earlier.items() < contents("out").items()
    assert "another config" in harken_cli(*command, "seed=1", "out=out", status=2).err
    assert "Resuming" in harken_cli(*command, "out=out").err
    assert contents("out", "config.yaml") == contents("whole", "config.yaml")


@pytest.mark.parametrize("command", ["train", "adapt"])
def test_a_full_disk_leaves_the_earlier_model(harken_cli, digit_model, command):
    earlier = contents(shutil.copytree(digit_model, "out"))
    with disk_full_beyond(30_000):
        model = ["model=out"] * (command == "adapt")
        assert "Cannot write" in harken_cli(command, *model, *DIGITS, "out=out", status=2).err
    assert contents("out") == earlier
