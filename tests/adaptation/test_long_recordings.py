import numpy as np
import pytest

import harken
from harken.adaptation.networks.long_recordings import as_clips, split_recording
from harken.data import Utterance
from harken.runtime import Run
from harken.search import Segment


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("unspaced", [False, True])
def test_each_clip_has_just_the_words_that_are_spoken_in_it(seed, unspaced):
    random, time, truth = np.random.default_rng(seed), 1.0, []
    for number in range(300):
        word = chr(0x4E00 + number) if unspaced else f"w{number}"
        truth.append(Segment(word, time, time := time + random.uniform(0.2, 0.5)))
        time += random.choice([0, 0, 0, 0.1, 0.6, 3])
    found = [w if random.random() < 0.65 else w._replace(label="wrong") for w in truth]
    text = ("" if unspaced else " ").join(w.label for w in truth)
    ramp = np.arange(round(16000 * (time + 1))) / 16000 / 1000  # each sample tells its time
    clips = list(split_recording(Utterance("talk", ramp, text), found))
    assert "".join(clip.text for clip in clips).replace(" ", "") == text.replace(" ", "")
    for clip in clips:
        start, end = 1000 * clip.audio.read(16000)[[0, -1]]
        within = [w.label for w in truth if start < (w.start + w.end) / 2 < end]
        assert clip.text.replace(" ", "") == "".join(within)
        assert end - start <= 30


def test_a_real_recording_is_cut_and_a_foreign_transcript_is_not(whisper_folder, sentences):
    whisper, parts = harken.load(whisper_folder, language="en"), sentences[:7]
    wave, text = (
        np.concatenate([u.audio.read(16000) for u in parts]),
        " ".join(u.text for u in parts),
    )
    speech = [
        Utterance("book", wave, text),
        Utterance("other", wave[:500_000], "lorem ipsum " * 30),
    ]
    clips, uncut = as_clips(whisper, speech, Run())
    assert len(clips) > 2
    assert " ".join(clip.text for clip in clips) == text
    assert harken.evaluate(whisper, clips).wer < harken.evaluate(whisper, parts).wer + 4
    assert [clip.speaker for clip, _ in uncut] == ["other"]
