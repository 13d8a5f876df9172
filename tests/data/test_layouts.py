"""Corpora and captions, as their publishers and tools write them."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import soundfile

import harken
from harken.data import read_utterances
from harken.inference import transcribe

ONE, TWO = "one three seven", "enter nine two eight"


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lay_out(files):
    """A file without content is audio."""
    for name, content in files.items():
        (path := Path("corpus", name)).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            soundfile.write(path, 0.1 * np.sin(np.arange(64000)), 16000)
        else:
            path.write_text(content, "utf-8")


def read(source=""):
    return read_utterances(Path("corpus", source), needs_text=True)


# The two recordings, the other files, and the paths by which the corpus may be given.
CORPORA = {
    "Multilingual LibriSpeech": (
        ["test/audio/10/20/10_20_000000.flac", "test/audio/11/21/11_21_000000.flac"],
        {
            "test/transcripts.txt": f"10_20_000000\t{ONE}\n11_21_000000\t{TWO}\n",
            "test/segments.txt": "10_20_000000\thttp://a/b.mp3\t1.5\t5.5\n",
        },
        ["", "test", "test/audio", "test/transcripts.txt"],
    ),
    "AISHELL": (
        ["wav/dev/S1/BAC1W1.wav", "wav/dev/S2/BAC2W1.wav"],
        {"transcript/aishell_transcript_v0.8.txt": f"BAC1W1 {ONE}\nBAC2W1  {TWO}\n"},
        ["", "wav", "wav/dev", "transcript/aishell_transcript_v0.8.txt"],
    ),
    "VCTK": (
        ["wav48_silence_trimmed/p1/p1_001_mic1.flac", "wav48_silence_trimmed/p2/p2_001_mic2.flac"],
        {"txt/p1/p1_001.txt": ONE, "txt/p2/p2_001.txt": TWO, "speaker-info.txt": "ID AGE\np1 23"},
        ["", "wav48_silence_trimmed"],
    ),
    "TED-LIUM": (
        ["dev/sph/a.wav", "dev/sph/b.wav"],
        {f"dev/stm/{n}.stm": f"{n} 1 {n} 0 2 <o,f0,male> {t}" for n, t in (("a", ONE), ("b", TWO))},
        ["", "dev", "dev/sph"],
    ),
    "L2-ARCTIC": (
        ["ABA/wav/a1.wav", "ASI/wav/a1.wav"],
        {"ABA/transcript/a1.txt": ONE, "ASI/transcript/a1.txt": TWO},
        [""],
    ),
    "CMU ARCTIC": (
        ["wav/a1.wav", "wav/a2.wav"],
        {"etc/txt.done.data": f'( a1 "{ONE}" )\n( a2 "{TWO}" )\n'},
        ["", "wav", "etc/txt.done.data"],
    ),
    "VoxForge": (
        ["x/wav/a1.wav", "y/wav/a1.wav"],
        {"x/etc/PROMPTS": f"x/mfc/a1 {ONE}", "y/etc/PROMPTS": f"y/mfc/a1 {TWO}"},
        [""],
    ),
    "LibriTTS": (
        ["84/12/84_12_1_0.wav", "85/13/85_13_1_0.wav"],
        {"84/12/84_12_1_0.normalized.txt": ONE, "85/13/85_13_1_0.normalized.txt": TWO},
        [""],
    ),
    "FLEURS": (
        ["audio/dev/71.wav", "audio/dev/72.wav"],
        {"dev.tsv": f"5\t71.wav\t{ONE}\tx\tx |\t64000\tMALE\n5\t72.wav\t{TWO}\tx\tx |\t9\tMALE"},
        ["", "dev.tsv"],
    ),
    "VoxPopuli": (
        ["2009/2009_1.ogg", "2010/2010_1.ogg"],
        {"asr_dev.tsv": f"id\tnormalized_text\tspeaker_id\n2009_1\t{ONE}\t7\n2010_1\t{TWO}\t8"},
        ["", "asr_dev.tsv"],
    ),
    "SPGISpeech": (
        ["val/x/1.wav", "val/y/1.wav"],
        {"val.csv": f"wav_filename|wav_filesize|transcript\nx/1.wav|9|{ONE}\ny/1.wav|9|{TWO}"},
        ["", "val.csv"],
    ),
    "OpenSLR's large sets": (
        ["data/0a/0a1.flac", "data/0b/0b1.flac"],
        {"utt_spk_text.tsv": f"0a1\ts1\t{ONE}\n0b1\ts2\t{TWO}"},
        ["", "utt_spk_text.tsv"],
    ),
    "OpenSLR's small sets": (
        ["a_1.wav", "a_2.wav"],
        {"line_index.tsv": f"a_1\t{ONE}\na_2\t{TWO}"},
        ["", "line_index.tsv"],
    ),
    "fairseq": (
        ["sound/a.flac", "sound/b.flac"],
        {"dev.tsv": "corpus/sound\na.flac\t64000\nb.flac\t64000", "dev.wrd": f"{ONE}\n{TWO}"},
        ["", "dev.tsv"],
    ),
    "WeNet": (
        ["a.wav", "b.wav"],
        {"data.list": f'{{"wav": "a.wav", "txt": "{ONE}"}}\n{{"wav": "b.wav", "txt": "{TWO}"}}'},
        ["", "data.list"],
    ),
    "paths of transcripts": (
        ["wav/a.wav", "wav/b.wav"],
        {"list.csv": "wav/a.wav,t/a.txt\nwav/b.wav,t/b.txt", "t/a.txt": ONE, "t/b.txt": TWO},
        ["", "list.csv"],
    ),
    "the same under a header": (
        ["a.wav", "b.wav"],
        {"list.csv": "path,text\na.wav,t/a.txt\nb.wav,t/b.txt", "t/a.txt": ONE, "t/b.txt": TWO},
        ["list.csv"],
    ),
}


@pytest.mark.parametrize("name", CORPORA)
def test_a_corpus_is_read_by_any_of_its_paths(name):
    audio, others, sources = CORPORA[name]
    lay_out(dict.fromkeys(audio) | others)
    for source in sources:
        found = [(u.audio.path.resolve(), u.text) for u in read(source)]
        paths = (Path("corpus", own).resolve() for own in audio)
        assert found == list(zip(paths, (ONE, TWO), strict=True)), source
        assert len({u.id for u in read(source)}) == 2


def test_a_chapter_is_not_a_speaker():
    audio, others, sources = CORPORA["Multilingual LibriSpeech"]
    lay_out(dict.fromkeys(audio) | others)
    assert {tuple(u.speaker for u in read(source)) for source in sources} == {("10", "11")}


def cues(*texts, times=((0, 2), (2, 4))):
    pairs = zip(times, texts, strict=True)
    return "WEBVTT\n\n" + "".join(f"00:{a:06.3f} --> 00:{b:06.3f}\n{t}\n\n" for (a, b), t in pairs)


ROLLING = ((0, 1.99), (1.99, 2), (2, 4))
SEGMENTS = [{"start": 0, "end": 2, "text": ONE}, {"start": 2, "end": 4, "text": TWO}]
NAMED = {
    "talk.vtt": cues(f"Ann Lee: {ONE}", f"Bo: {TWO}"),
    "talk.en.vtt": cues(f"<v Ann Lee>{ONE}</v>", f"<v Bo>{TWO}</v>"),
    "talk.srt": cues(f"[Ann Lee]: {ONE}", f">> Bo: {TWO}"),
    "talk.sbv": f"0:00:00.000,0:00:02.000\n(Ann Lee)\n{ONE}\n\n"
    f"0:00:02.000,0:00:04.000\n(Bo)\n{TWO}",
    "talk.ass": "[Script Info]\nScriptType: v4.00+\n[Events]\n"
    "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
    "Dialogue: 0,0:00:00.00,0:00:02.00,Default,Ann Lee,0,0,0,,{\\i1}one\\Nthree seven\n"
    "Comment: 0,0:00:00.00,0:00:02.00,Default,,0,0,0,,a note\n"
    f"Dialogue: 0,0:00:02.00,0:00:04.00,Default,Bo,0,0,0,,{TWO}\n",
    "talk.json": json.dumps(
        {"segments": [s | {"speaker": n} for s, n in zip(SEGMENTS, ("Ann Lee", "Bo"), strict=True)]}
    ),
    "talk.eaf": "<ANNOTATION_DOCUMENT><TIME_ORDER>"
    + "".join(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{2000 * n}"/>' for n in range(3))
    + "</TIME_ORDER>"
    + "".join(
        f'<TIER TIER_ID="x" PARTICIPANT="{who}"><ANNOTATION><ALIGNABLE_ANNOTATION '
        f'TIME_SLOT_REF1="t{n}" TIME_SLOT_REF2="t{n + 1}"><ANNOTATION_VALUE>{said}'
        "</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>"
        for n, (who, said) in enumerate([("Ann Lee", ONE), ("Bo", TWO)])
    )
    + "</ANNOTATION_DOCUMENT>",
    "talk.trs": '<Trans><Speakers><Speaker id="a" name="Ann Lee"/><Speaker id="b" name="Bo"/>'
    f'</Speakers><Turn speaker="a" startTime="0" endTime="2"><Sync time="0"/>{ONE}</Turn>'
    f'<Turn speaker="b" startTime="2" endTime="4"><Sync time="2"/>{TWO}</Turn></Trans>',
}
UNNAMED = [
    ("talk.vtt", cues(" \none<00:00.600><c> three seven</c>", ONE, f"{ONE}\n{TWO}", times=ROLLING)),
    ("talk.srt", cues(ONE, f"{ONE}\n{TWO}")),
    ("talk.srt", cues(ONE, TWO, times=((0, 3.5), (2, 4)))),
    ("talk.vtt", cues("one", "one three", ONE, TWO, times=((0, 1), (1, 1.5), (1.5, 2), (2, 4)))),
    ("talk.vtt", cues(f"- {ONE}", f">> \u266a {TWO} \u266a")),
    ("talk.txt", cues(ONE, TWO)),
    ("talk.txt", f"[00:00.000 --> 00:02.000]  {ONE}\n[00:02.000 --> 00:04.000]  {TWO}"),
    ("talk.tsv", f"start\tend\ttext\n0\t2000\t{ONE}\n2000\t4000\t{TWO}"),
    ("talk.json", json.dumps({"text": "x", "segments": SEGMENTS})),
    (
        "talk.ttml",
        '<tt xmlns="http://www.w3.org/ns/ttml"><body><div>'
        '<p begin="00:00:00.000" end="00:00:02.000">one<br/>three seven</p>'
        f'<p begin="00:00:02.000" end="00:00:04.000">{TWO}</p></div></body></tt>',
    ),
]


@pytest.mark.parametrize(("name", "content"), [*NAMED.items(), *UNNAMED])
def test_captions_give_each_word_once_with_its_time_and_speaker(name, content):
    lay_out({"talk.wav": None, name: content})
    first, second = read()
    assert (first.text, second.text) == (ONE, TWO)
    times = [(own.audio.offset, own.audio.duration) for own in (first, second)]
    np.testing.assert_allclose(times, [(0, 2), (2, 2)], atol=0.011)
    named = NAMED.get(name) == content
    assert (first.speaker, second.speaker) == (("Ann Lee", "Bo") if named else ("", ""))


@pytest.mark.parametrize(
    "texts",
    [
        ("no", "no"),
        ("Thank you all.", "Thank you all."),
        ("I said this: go on", "and so they did"),
        ("Warning: wet floor", "it is 10:30 now"),
        ("go", "go on"),
    ],
)
def test_what_was_really_said_stays(texts):
    lay_out({"talk.wav": None, "talk.vtt": cues(*texts)})
    assert tuple(own.text for own in read()) == texts


@pytest.mark.parametrize(
    "content",
    [
        f"Ann Lee  0:00\n{ONE}\n\nBo  0:02\n{TWO}\n\nTranscribed by https://example.org",
        f"[Ann Lee] 10:02:03\n{ONE}\n\n[Bo] 10:02:05\n{TWO}",
        f"Speaker 1 (00:00):\n{ONE}\nSpeaker 2 (00:02): {TWO}",
        f"0:00\n{ONE}\n0:02\n{TWO}",
        f"[00:00:00] Ann: {ONE}\n[00:00:02] Bo: {TWO}",
        f"Interviewer: {ONE}\nBo van Dam: {TWO}",
        f"Speaker 1: {ONE} {TWO}",
    ],
)
def test_names_and_times_in_a_meetings_transcript_are_not_words(content):
    lay_out({"talk.wav": None, "talk.txt": content})
    assert [own.text for own in read()] == [f"{ONE} {TWO}"]


@pytest.mark.parametrize(
    "texts",
    [
        ("yes", "https://example.org/a"),
        ("yes", "#N/A"),
        ("yes", "{'text': 'yes'}"),
        ("yes", "<p>yes</p>"),
        ("yes", "[00:01:02] yes"),
        ("yes", "it\u00e2\u20ac\u2122s"),
        ("4.00", "4.01"),
        ("Ann: yes", "Bo: no"),
    ],
)
def test_a_text_that_nobody_says_gets_a_warning_and_fails_the_check(texts):
    lay_out({"a.wav": None, "b.wav": None, "l.tsv": "a.wav\t{}\nb.wav\t{}".format(*texts)})
    with pytest.warns(harken.HarkenWarning, match=r"cannot be what was said.*l\.tsv:2"):
        read("l.tsv")
    assert "cannot be what was said" in harken.training.check("corpus/l.tsv").problems[0]


@pytest.mark.parametrize(
    "text", ["<s> yes </s>", "3.14", "12345", "open notes.txt", "and/or", "null"]
)
def test_odd_texts_that_may_have_been_said_pass(text):
    lay_out({"a.wav": None, "b.wav": None, "l.tsv": f"a.wav\t{text}\nb.wav\t{text}"})
    assert read("l.tsv")[0].text == text


@pytest.mark.parametrize("cell", ["t/gone.txt", "a.wav"])
def test_a_transcript_that_names_no_text_file_is_refused(cell):
    lay_out({"a.wav": None, "l.csv": f"path,text\na.wav,{cell}"})
    with pytest.raises(harken.HarkenError, match=f"l.csv:2: its transcript '{cell}' names"):
        read("l.csv")


@pytest.mark.parametrize("row", ["Total,,4.0", "Grand total:,1 file", ",Summe,4", ",,4.0"])
@pytest.mark.parametrize("name", ["l.csv", "l.xlsx"])
def test_a_row_of_totals_is_no_utterance(name, row):
    lines = ["path,text,duration", "total.wav,total,4", row]
    lay_out({"total.wav": None, "l.csv": "\n".join(lines)})
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line.split(","))
    book.save("corpus/l.xlsx")
    with pytest.warns(harken.HarkenWarning, match=":3 is taken for a row of totals"):
        assert [own.text for own in read(name)] == ["total"]


def test_files_that_looked_like_transcripts_are_named():
    lay_out({"audio/a.wav": None, "what was said.txt": "a says yes", "README.txt": "hello"})
    with pytest.raises(
        harken.HarkenError, match=r"look like transcripts.*: corpus/what was said\.txt\."
    ):
        read()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"segments": [],}', "Not read: a.json"),
        ("a.tsv", "start\tend\ttext\n0\t2,000\tyes", "whole milliseconds"),
        ("a.eaf", "<TIER>", "a.eaf is damaged"),
    ],
)
def test_a_damaged_transcript_is_named(name, content, message):
    lay_out({"a.wav": None, name: content})
    with pytest.raises(harken.HarkenError, match=message):
        read()


def test_harkens_own_hypotheses_do_not_pass_for_transcripts():
    lay_out({"a.wav": None})
    transcribe(lambda _: "guess", "corpus", out="corpus")
    with pytest.raises(harken.HarkenError, match="no transcripts"):
        read()
    Path("corpus/transcripts.txt").write_text("a\tcorrected\n")
    assert read()[0].text == "corrected"
    transcribe(lambda _: "guess", "corpus", format="srt", out="corpus", overwrite=True)
    with pytest.warns(harken.HarkenWarning, match="uncorrected output"):
        read()


def test_no_name_of_a_file_stops_a_folder():
    names = ["a\\b.wav", "line\nbreak.wav", "x" * 250 + ".wav", "plain.wav"]
    lay_out(dict.fromkeys(names))
    features = harken.extract("mfcc", "corpus", "features")
    assert {"a%5Cb", "line%0Abreak", "plain"} < features.keys()
    assert len(features) == 4


def test_work_that_needs_no_transcripts_takes_all_the_audio_of_a_folder():
    rows = "path,text,speaker,start,end\na.wav,yes,Ann,,\nb.wav,no,Bo,1,2"
    lay_out({"a.wav": None, "b.wav": None, "c.wav": None, "metadata.csv": rows})
    found = [(u.id, u.speaker, u.audio.seconds()) for u in read_utterances("corpus")]
    assert found == [("a", "Ann", 4), ("b", "", 4), ("c", "", 4)]
    index = harken.extract("mfcc", "corpus", "features").index
    assert {name: row["text"] for name, row in index.items()} == {
        "a": "yes",
        "b_00001000": "no",
        "c": "",
    }
