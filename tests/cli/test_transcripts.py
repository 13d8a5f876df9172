"""The commands that use transcripts, with those that people bring."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from harken import load
from harken.common import limits
from harken.search import Lexicon


@pytest.fixture
def said(harken_cli, digits):
    """The words of a.wav."""
    soundfile.write("a.wav", digits.test[0].audio.read(16000), 16000)
    return digits.test[0].text.split()


def aligned():
    return [line.split()[::4] for line in Path("out/words.ctm").read_text().splitlines()]


def test_align_takes_the_transcript_beside_the_audio_and_guesses_new_words(
    harken_cli, digit_model, said
):
    Path("a.lab").write_text("Nix two")
    err = harken_cli("align", f"model={digit_model}", "input=.", "out=out").err
    assert [word.lower() for _, word in aligned()] == ["nix", "two"]
    assert "Nix (1, first at a.wav)" in err
    assert Path("out/unknown-words.txt").read_text().startswith("Nix N IH")


def test_training_and_tuning_go_on_without_words_that_the_lexicon_lacks(
    harken_cli, digits, digit_files
):
    lines = digits.lexicon.read_text().splitlines()
    Path("short.dic").write_text("\n".join(own for own in lines if "nine" not in own.lower()))
    listed = (digit_files / "train.jsonl").read_text().replace('"train/', f'"{digit_files}/train/')
    Path("t.jsonl").write_text(listed.replace('"text": "', '"text": "[cough] ', 2))
    data = ("data=files", "data.train=t.jsonl", f"data.test={digit_files}/test.jsonl")
    assert (
        "[cough] (2, first at t.jsonl:1"
        in harken_cli("check", *data, "data.lexicon=short.dic", status=1).out
    )
    err = harken_cli(
        "train", *data, "data.lexicon=short.dic", "acoustic.gaussians=150", "out=m"
    ).err
    assert "2 word(s) are missing from the lexicon" in err
    guessed = Lexicon.read("m/unknown-words.txt").pronunciations
    assert (list(guessed), guessed["[cough]"]) == (["nine", "[cough]"], {("SPN",): 1.0})
    harken_cli("evaluate", "model=m", *data, "out=scores")
    assert "nine" in Path("scores/hyp.trn").read_text().lower()
    Path("t.jsonl").write_text(listed.replace('"text": "', '"text": "none ', 1))
    brief = ("noise.source=white", "tuning.rounds=1", "tuning.steps=2", "tuning.held_out=0")
    assert (
        "none (1, first at t.jsonl:1" in harken_cli("tune", "model=m", *data, *brief, "out=t").err
    )
    assert list(Lexicon.read("t/unknown-words.txt").pronunciations) == ["none"]
    assert "none" not in load("t").lexicon.pronunciations


def test_extra_text_makes_its_words_likelier(harken_cli):
    Path("more.txt").write_text("one one nonesuch one\n" * 50)
    data = ("data=digits", "data.train_voices=2", "acoustic.passes=1")
    harken_cli("train", *data, "out=plain")
    assert "1 word(s) of lm_text" in harken_cli("train", *data, "lm_text=more.txt", "out=more").err
    plain, more = (load(name).language_model.log10("one", ["one"]) for name in ("plain", "more"))
    assert more > plain + 0.2


def test_what_is_too_long_is_named_and_the_rest_is_done(harken_cli, digit_model, said, monkeypatch):
    soundfile.write("long.wav", np.tile(soundfile.read("a.wav")[0], 10), 16000)
    Path("t.csv").write_text(f"path,text\nlong.wav,{' '.join(said * 10)}\na.wav,{' '.join(said)}")
    monkeypatch.setattr(limits, "TRELLIS_CELLS", 100_000)
    for command in (
        ("check", "data.train=t.csv"),
        ("train", "data=files", "data.train=t.csv", "acoustic.passes=1", "out=model"),
    ):
        told = harken_cli(*command, status=1)
        (line,) = (line for line in (told.out + told.err).splitlines() if "too long" in line)
        assert "t.csv:2: long.wav" in line
    assert Path("model/model.json").exists()


def test_there_is_no_error_rate_without_reference_words(harken_cli, digit_model, said):
    Path("t.csv").write_text("path,text\na.wav,...")
    data = ("data=files", "data.test=t.csv")
    assert "no reference words" in harken_cli("check", *data, status=1).out
    err = harken_cli("evaluate", f"model={digit_model}", *data, status=2).err
    assert "no reference words" in err


def test_a_recording_without_a_transcript_is_named_and_the_rest_is_trained_on(harken_cli, said):
    Path("b.wav").write_bytes(Path("a.wav").read_bytes())
    command = ("train", "data=files", "data.train=.", "acoustic.passes=1", "out=model")
    assert "a.wav: it has no transcripts" in harken_cli(*command, status=2).err
    Path("a.txt").write_text(" ".join(said))
    assert "b.wav: it has no transcripts" in harken_cli("check", "data.train=.", status=1).out
    assert "b.wav: it has no transcripts" in harken_cli(*command, status=1).err
    assert Path("model/model.json").exists()
