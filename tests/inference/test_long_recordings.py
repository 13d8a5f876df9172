"""Recordings with pauses, and those that are minutes long."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import welch

import harken
from harken.acoustic import GmmOptions
from harken.data import Condition, Utterance, noise_source, read_utterances
from harken.inference import align, transcribe
from harken.inference.transcript_formats import FORMATS
from harken.recognizer import CtcRecognizer
from harken.recognizer.hypothesis import Hypothesis
from harken.scoring import count_errors
from harken.search import Segment, segment
from harken.search.long_alignment import align_long
from support.recordings import KINDS, padded

RATE = 16000


def spoken(text):
    return [word for word in text.split() if word not in ("<s>", "</s>")]


@pytest.fixture(scope="module")
def held_out(an4):
    corpus = an4.with_held_out(0.1)
    small = GmmOptions(gaussians=500, passes=14)
    return harken.train(
        replace(corpus, train=corpus.train[::2]), acoustic=small
    ).recognizer, corpus.test[:60]


@pytest.fixture(scope="module")
def meeting(held_out):
    """Clips with pauses between them, and the time at which each starts."""
    clips = held_out[1][:20]
    parts = [
        padded(clip.audio.read(RATE), KINDS[n % 3], n % 4 + 0.1) for n, clip in enumerate(clips)
    ]
    starts = np.cumsum([0, *map(len, parts)])[:-1] / RATE + [n % 4 + 0.1 for n in range(len(clips))]
    return (
        Utterance("meeting", np.concatenate(parts), " ".join(clip.text for clip in clips)),
        clips,
        starts,
    )


@pytest.mark.parametrize("kind", KINDS)
def test_silence_at_the_ends_does_not_matter(held_out, kind):
    model, clips = held_out
    expected = harken.evaluate(model, clips).wer
    for seconds in (0.5, 4):
        longer = [replace(u, audio=padded(u.audio.read(RATE), kind, seconds)) for u in clips]
        assert harken.evaluate(model, longer).wer < expected + 2
    heard = transcribe(model, longer[:3])
    assert model.recognize([u.audio.read(RATE) for u in longer[:3]]) == list(heard.values())


def test_a_long_recording_is_heard_as_well_as_its_clips(held_out, meeting):
    (model, _), (whole, clips, _) = held_out, meeting
    found = harken.evaluate(model, [whole])
    assert found.wer < harken.evaluate(model, clips).wer + 3
    assert model.transcribe(whole.audio) == transcribe(model, [whole])["meeting"]
    adapted = harken.evaluate(model, [whole], adapt=harken.acoustic.AdaptationOptions())
    assert adapted.wer < found.wer + 3


def test_a_long_recording_is_aligned_as_its_clips_are(held_out, meeting, tmp_path):
    (model, _), (whole, clips, starts) = held_out, meeting
    apart, found = align(model, clips), align(model, [whole], tmp_path)["meeting"]
    expected = [
        (start + word.start, start + word.end)
        for clip, start in zip(clips, starts, strict=True)
        for word in apart[clip.id].words
    ]
    assert [word.label for word in found.words] == spoken(whole.text)
    assert np.quantile(np.abs(np.array([word[1:] for word in found.words]) - expected), 0.9) < 0.05
    assert sum(end - start for _, start, end in found.phones) > whole.audio.seconds() - 0.5
    assert (tmp_path / "meeting.TextGrid").exists()
    with pytest.warns(harken.HarkenWarning, match="too short for their transcript: meeting"):
        assert align(model, [replace(whole, text=" ".join([whole.text] * 30))]) == {}


def test_windows_find_the_path_of_one_search(held_out):
    model, clips = held_out
    with torch.no_grad():
        parts = [model([clip.audio.read(RATE)])[0][0] for clip in clips[:35]]
    text, scores = " ".join(clip.text for clip in clips[:35]), torch.cat(parts)
    rest = (model.lexicon, model.hmm, 0.01)
    (expected,) = segment(scores[None], torch.tensor([len(scores)]), [text], *rest)
    found = align_long(parts, spoken(text), *rest)
    assert len(scores) > 7000
    np.testing.assert_allclose(
        *([word[1:] for word in own.words] for own in (found, expected)), atol=0.021
    )


@pytest.mark.parametrize("kind", ["srt", "vtt", "ctm"])
def test_timed_transcripts_read_back_as_they_were_heard(harken_cli, held_out, meeting, kind):
    (model, _), (whole, clips, starts) = held_out, meeting
    model.save("model")
    soundfile.write("meeting.wav", whole.audio.read(RATE), RATE, "FLOAT")
    command = ("transcribe", "model=model", "input=meeting.wav")
    printed = harken_cli(*command, f"format={kind}", "out=out").out
    assert printed == Path(f"out/meeting.{kind}").read_text()
    Path(f"meeting.{kind}").write_text(printed)
    cues = read_utterances(f"meeting.{kind}", needs_text=True)
    assert (
        f"meeting\t{' '.join(cue.text for cue in cues)}\n"
        == Path("out/transcripts.txt").read_text()
    )
    ends = starts + [clip.audio.seconds() for clip in clips]
    inside = [((starts - 0.3 < cue.audio.offset) & (cue.audio.offset < ends)).any() for cue in cues]
    assert all(inside)


def test_several_recordings_need_a_folder_for_their_subtitles(harken_cli, digit_model, digits):
    for name in "ab":
        soundfile.write(f"{name}.wav", digits.test[0].audio.read(RATE), RATE)
    command = ("transcribe", f"model={digit_model}", "input=.")
    assert "out=FOLDER" in harken_cli(*command, "format=srt", status=2).err
    assert "Choose from" in harken_cli(*command, "format=doc", status=2).err
    first, second = map(json.loads, harken_cli(*command, "format=json").out.splitlines())
    words = [word["word"] for own in first["segments"] for word in own["words"]]
    assert (words, second["id"]) == (first["text"].split(), "b")


def test_words_stay_text_in_subtitles():
    words = tuple(
        Segment(w, 3599.9996 + n, 3601 + n) for n, w in enumerate(["<b>", "-->", "{\\an8}&"])
    )
    pieces = [Hypothesis("<b> --> {\\an8}&", 0, 1, words)]
    assert FORMATS["vtt"]("", pieces).splitlines()[2:4] == [
        "01:00:00.000 --> 01:00:03.000",
        "&lt;b&gt; --&gt; {\\an8}&amp;",
    ]
    text = FORMATS["srt"]("", pieces).splitlines()[2]
    assert text.replace("\u2060", "") == pieces[0].text
    assert not any(mark in text for mark in ("<b", "-->", "{\\"))


def test_a_program_hears_pieces_and_has_only_their_times(meeting):
    whole, sizes = meeting[0], []

    def hear(samples):
        sizes.append(len(samples) / RATE)
        return "some words"

    segments = json.loads(transcribe(hear, [whole], format="json")["meeting"])["segments"]
    assert len(segments) == len(sizes) > 3
    assert max(sizes) < 16
    assert {own["words"] for own in segments} == {None}
    with pytest.warns(harken.HarkenWarning, match="no word times"):
        assert len(transcribe(hear, [whole], format="ctm")["meeting"].splitlines()) == 2 * len(
            segments
        )


def test_a_ctc_networks_words_last_from_their_first_letter_to_their_last():
    def network(wave, lengths):
        return torch.eye(4)[None, [0, 2, 2, 0, 3, 1, 0, 0, 3, 0]], torch.tensor([10])

    found = transcribe(CtcRecognizer(network, "_|ab"), [np.ones(RATE, np.float32)], format="ctm")
    assert found == {"0": "0 1 0.100 0.400 ab\n0 1 0.800 0.100 b\n"}


def test_whispers_words_fall_within_the_sentences_that_hold_them(whisper_folder, real_data):
    clips = read_utterances(real_data / "librispeech/dev", needs_text=True)[::25]
    parts = [np.pad(clip.audio.read(RATE), (3 * RATE, 0)) for clip in clips]
    whisper, edges = harken.load(whisper_folder), np.cumsum([0, *map(len, parts)]) / RATE
    heard = json.loads(transcribe(whisper, [np.concatenate(parts)], format="json")["0"])
    words = [word for own in heard["segments"] for word in own["words"]]
    assert [word["start"] for word in words] == sorted(word["start"] for word in words)
    for clip, start, end in zip(clips, edges + 2.9, edges[1:], strict=False):
        own = " ".join(w["word"] for w in words if start < w["end"] <= end + 0.1)
        assert count_errors(*map(whisper.normalize_text, (clip.text, own))).wer < 25


def test_the_noise_of_the_pauses_is_the_noise_and_not_the_speech(an4, tmp_path):
    for clip in Condition("pink", snr=5).apply(an4.train[:10]):
        soundfile.write(tmp_path / f"{Path(clip.id).name}.wav", clip.audio.read(RATE), RATE)
    spectra = []
    for source in (f"pauses:{tmp_path}", "pink"):
        draw, random = noise_source(source), np.random.default_rng(0)
        noise = [draw(random, RATE, RATE, "") for _ in range(30)]
        spectra.append(
            10
            * np.log10(welch(np.stack([own / own.std() for own in noise]), nperseg=64)[1].mean(0))
        )
    assert np.ptp((spectra[0] - spectra[1])[1:]) < 2
    (heard,) = Condition("pauses", snr=0).apply(read_utterances(tmp_path)[:1])
    assert heard.audio.read(RATE).any()
    soundfile.write(silent := tmp_path / "silent.wav", np.zeros(RATE), RATE)
    with pytest.raises(harken.HarkenError, match="no pause with any sound"):
        noise_source(f"pauses:{silent}")
