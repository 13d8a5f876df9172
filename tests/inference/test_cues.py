"""Subtitles that can be read, in any script and from any recogniser."""

import json

import numpy as np
import pytest

import harken
from harken.data import Utterance
from harken.inference.cues import cues_of, lines_of, spread_evenly
from harken.inference.languages import check_languages
from harken.recognizer.hypothesis import Hypothesis
from harken.search.segments import words_of_tokens

CHINESE = "今天天气很好，我们打算去公园散步，然后用 iPhone 拍一些照片。" * 4  # noqa: RUF001
THAI = "วันนี้อากาศดีมาก เราจะไปเดินเล่นที่สวนสาธารณะแล้วถ่ายรูปกัน" * 4


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize(("text", "most"), [(CHINESE, 22), (THAI, 60), ("so it goes on " * 30, 42)])
def test_a_long_piece_becomes_short_cues_that_hold_all_its_text(text, most, has_times):
    piece = Hypothesis(text.strip(), 1, 29)
    piece = Hypothesis(piece.text, 1, 29, tuple(spread_evenly(piece))) if has_times else piece
    cues = list(cues_of([piece]))
    lines = [lines_of(cue.text) for cue in cues]
    assert all(cue.text in text and cue.end - cue.start <= 7 for cue in cues)
    assert "".join(cue.text for cue in cues).replace(" ", "") == text.replace(" ", "")
    assert max(map(len, lines)) <= 2
    for line in (line for own in lines for line in own):
        assert len(line) <= most
        assert line[0].isalpha()


def test_characters_that_take_several_tokens_have_their_own_times():
    tokens = [(byte, n, n + 1) for n, byte in enumerate("你好 ok".encode())]
    words = words_of_tokens(tokens, lambda own: bytes(own).decode(errors="replace"))
    assert [(word.label, word.end) for word in words] == [("你", 3), ("好", 6), ("ok", 9)]


def test_a_programs_cue_lies_where_the_speech_is(an4):
    clip = an4.train[0].audio.read(16000)
    speech = [Utterance("a", np.pad(clip, 5 * 16000))]
    document = harken.inference.transcribe(lambda audio: "yes", speech, format="json")["a"]
    (cue,) = json.loads(document)["segments"]
    assert 4.9 < cue["start"] < cue["end"] < 5.1 + len(clip) / 16000


def test_languages_that_vary_are_reported():
    decoded = {
        name: [Hypothesis("x", language=own)]
        for name, own in zip("abc", ("en", "zh", "en"), strict=True)
    }
    with pytest.warns(
        harken.HarkenWarning, match=r"en for 2, zh for 1 of 3 .* See b\. .*language=en"
    ):
        check_languages(decoded)
    check_languages({"b": decoded["b"]}, ["你好"])
