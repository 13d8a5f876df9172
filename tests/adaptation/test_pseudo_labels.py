"""The parts that make and weigh guesses."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile

import harken
from harken.adaptation.networks.estimate import collapse
from harken.adaptation.pseudo_labels.clips import draw_clips, extent_of, without
from harken.adaptation.pseudo_labels.labeller import is_loop, word_weights
from harken.adaptation.pseudo_labels.languages import main_language, other_language
from harken.adaptation.pseudo_labels.packed_decoding import decode_clips
from harken.adaptation.pseudo_labels.store import TranscriptStore
from harken.audio import AudioFile
from harken.data import Utterance
from harken.runtime import Run
from harken.scoring import errors_of

QUIET = Run(progress=False)


@pytest.fixture(scope="module")
def talk(sentences, tmp_path_factory):
    """Ten minutes of sentences with pauses of up to 20 s, and where each lies."""
    random, parts, spans = np.random.default_rng(0), [], []
    for utterance in sentences[:60]:
        start = sum(map(len, parts)) / 16000
        spans.append((start, start + utterance.audio.seconds()))
        pause = 1e-4 * random.normal(
            size=int(16000 * random.choice([0.5, 2, 20], p=[0.5, 0.4, 0.1]))
        )
        parts += [utterance.audio.read(16000), pause]
    soundfile.write(path := tmp_path_factory.mktemp("talk") / "a.wav", np.concatenate(parts), 16000)
    return Utterance("talk", AudioFile(path)), spans


def test_a_long_recording_is_cut_into_clips_that_hold_its_speech_once(talk):
    whole, spans = talk
    clips = draw_clips([whole], 1e9, QUIET)
    extents = sorted(extent_of(clip)[2:] for clip in clips)
    assert max(clip.audio.seconds() for clip in clips) < 28
    assert all(a[1] <= b[0] + 0.01 for a, b in pairwise(extents))
    for start, end in spans:
        covered = sum(max(0, min(end, b) - max(start, a)) for a, b in extents)
        assert covered > 0.6 * (end - start)
    assert sum(clip.audio.seconds() for clip in clips) < 1.15 * sum(b - a for a, b in spans)


def test_a_part_is_cut_in_the_same_places_as_the_whole(talk):
    part, everything = (draw_clips([talk[0]], seconds, QUIET) for seconds in (10, 1e9))
    assert set(map(extent_of, part)) < set(map(extent_of, everything))


def test_clips_that_overlap_other_speech_are_left_out(talk):
    clips = draw_clips([talk[0]], 10, QUIET)
    path, _, start, end = extent_of(clips[3])
    inside = Utterance("mine", AudioFile(path, start + 0.7, end - start - 1.4))
    copy = replace(clips[5], audio=clips[5].audio.read(16000))
    assert {c.id for c in clips} - {c.id for c in without(clips, [inside, copy])} == {
        clips[3].id,
        clips[5].id,
    }


def test_clips_that_share_a_window_get_their_own_words(whisper_folder, sentences):
    model = harken.load(whisper_folder, language="en")
    short = [u for u in sentences if u.audio.seconds() < 6][:6]
    texts = decode_clips(model, [u.audio.read(16000) for u in short], QUIET)
    errors = [errors_of(model, u.text, text) for u, text in zip(short, texts, strict=True)]
    assert sum(own.errors for own in errors) < 0.25 * sum(own.words for own in errors)


def test_english_is_told_from_the_language_that_was_expected(
    whisper_folder, sentences, monkeypatch
):
    monkeypatch.setattr("harken.adaptation.pseudo_labels.languages._SAMPLE", 2)
    model, wave = harken.load(whisper_folder), sentences[0].audio.read(16000)
    assert other_language(model, wave, "en") == ""
    assert other_language(model, wave, "ja") == "en"
    assert main_language(model, sentences[:3], 0) == "en"


def test_words_that_another_decoding_lacks_weigh_less():
    weights = word_weights("The cat sat, on a mat.", "the hat sat down on a mat")
    assert [weight == 1 for weight in weights] == [True, False, True, True, True, True]


@pytest.mark.parametrize(
    ("text", "loops"),
    [
        ("I went to the, I went to the, I went to the, I went", True),
        ("\u8c22\u8c22\u5927\u5bb6" * 9, True),
        ("no no no, that is not it", False),
        ("one one one two", False),
    ],
)
def test_a_loop_is_a_long_repetition(text, loops):
    assert is_loop(text) == loops


def test_the_ways_to_collapse():
    texts = [f"word {n} here" for n in range(8)]
    assert collapse(texts, texts, texts) == ""
    assert "few" in collapse(texts, texts, ["word"] * 8)
    assert collapse(texts, [""] * 8, [text[5:6] for text in texts]) == ""
    assert "many" in collapse(texts, texts, [text * 2 for text in texts])
    assert "same" in collapse(texts, texts, texts[:1] * 8)
    assert collapse(texts[:1] * 8, texts[:1] * 8, texts[:1] * 8) == ""


def test_the_store_keeps_any_text_and_no_failure(tmp_path):
    waves, text = [np.full(4, n, np.float32) for n in range(2)], "'); DROP \0 sch\u00f6n"
    store = TranscriptStore(tmp_path / "new" / "file", "teacher")
    assert store.texts(waves, lambda new: [text, None]) == [text, None]
    assert store.texts(waves, lambda new: [f"{len(new)} new"]) == [text, "1 new"]
    (tmp_path / "new" / "file").write_text("no database " * 100)
    with pytest.raises(harken.HarkenError, match="If it is damaged, remove it"):
        store.texts(waves, list)
