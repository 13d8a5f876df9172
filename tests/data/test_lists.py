"""Each kind of list, in the forms that its owner writes and that people save."""

import gzip
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from harken import HarkenError
from harken.data import AudioBatches, AudioFile, read_utterances
from harken.errors import SkippedInput

ROWS = [("a", 'he said "no', "zoé"), ("b", "one, two; three", "s2"), ("c", 'the end"', "s2")]
SAMPLES = np.random.default_rng(0).uniform(-0.5, 0.5, (16000, 2)).astype(np.float32)


@pytest.fixture(autouse=True)
def _audio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("two.wav", SAMPLES, 8000, "FLOAT")


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def labels(path, **options):
    return [(u.id, u.text, u.speaker) for u in read_utterances(path, True, **options)]


def quoted(cell):
    return '"' + cell.replace('"', '""') + '"'


def table(delimiter, quote=quoted, heading=("path", "text", "speaker")):
    rows = [heading, *((f"{name}.wav", text, speaker) for name, text, speaker in ROWS)]
    return "".join(delimiter.join(map(quote, row)) + "\n" for row in rows)


TABLES = {
    "commas": table(","),
    "semicolons": table(";"),
    "lone quotes": table("\t", str),
    "other headings": table(",", heading=("File Name", "TRANSCRIPT", "Speaker-ID")),
    "title row": "Recordings, spring\n\n" + table(","),
    "separator hint": "sep=;\n" + table(";"),
    "empty rows": table(",").replace("\n", "\n,,\n\n"),
    "spaces": table(", "),
    "crlf and no final newline": table(",").replace("\n", "\r\n").strip(),
    "line break in a cell": table(",").replace("one, two", "one,\ntwo"),
    "empty first column": "".join(f"\t{line}\n" for line in table("\t", str).splitlines()),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TABLES)
def test_tables_give_the_same_rows_however_they_were_saved(form, encoding):
    assert labels(write("list.csv", TABLES[form], encoding)) == ROWS


def test_a_quote_that_opens_a_transcript_swallows_no_row():
    text = 'path,text\na.wav,"so he\nb.wav,said, twice\nc.wav,to me"\n'
    expected = ['"so he', "said, twice", 'to me"']
    assert [row[1] for row in labels(write("list.csv", text))] == expected


def test_times_with_decimal_commas():
    (utterance,) = read_utterances(write("list.csv", "wav;start;end\ntwo.wav;0,5;1,25\n"))
    assert utterance.audio == AudioFile(Path("two.wav"), 0.5, 0.75)
    with pytest.raises(HarkenError, match=r"list\.csv:2: the row has 4 cells"):
        read_utterances(write("list.csv", "wav,duration,text\ntwo.wav,1,5,yes\n"))


def test_common_voice():
    Path("cv/clips").mkdir(parents=True)
    heading = "client_id\tpath\tsentence_id\tsentence\tup_votes\tage\tlocale\tsegment\n"
    write("cv/train.tsv", heading + 'f00\tcv_1.mp3\t9a\t"Yes," she said.\t2\t\ten\t\n')
    (utterance,) = read_utterances("cv", True)
    assert (utterance.id, utterance.text, utterance.speaker) == ("cv_1", '"Yes," she said.', "f00")
    assert utterance.audio.path == Path("cv/clips/cv_1.mp3")
    write("cv/test.tsv", heading)
    with pytest.raises(HarkenError, match=r"Give one of.*test\.tsv.*train\.tsv"):
        read_utterances("cv", True)


def test_kaldi_segments_run_to_the_end_and_choose_channels():
    write("data/train/wav.scp", "rec two.wav\n")
    write("data/train/segments", "u1 rec 0.5 -1 0\nu2 rec 1.5 9 1\nu3 rec 0 0.25 1\n")
    write("data/train/text", "u1 yes  no\nu2\nu3\tso\n")
    write("data/train/utt2spk", "u1 s\nu2 s\nu3 t\n")
    assert labels("data/train") == [("u1", "yes  no", "s"), ("u2", "", "s"), ("u3", "so", "t")]
    expected = (SAMPLES[4000:, 0], SAMPLES[12000:, 1], SAMPLES[:2000, 1])
    for utterance, samples in zip(read_utterances("data/train/wav.scp"), expected, strict=True):
        np.testing.assert_array_equal(utterance.audio.read(8000), samples)


def test_a_command_runs_only_with_consent_and_only_once(tmp_path):
    log, wave = (shlex.quote(str(tmp_path / name)) for name in ("ran", "two.wav"))
    write("data/wav.scp", f"rec echo >> {log}; cat {wave} |\n")
    write("data/segments", "u1 rec 0 1\nu2 rec 1 2\n")
    with pytest.raises(HarkenError, match=r"wav\.scp:1: .*allow_commands=true"):
        read_utterances("data")
    assert not Path("ran").exists()
    (batch,) = AudioBatches(read_utterances("data", channel=1, allow_commands=True), 8000)
    np.testing.assert_array_equal(batch.wave.flatten(), SAMPLES[:, 1])
    assert Path("ran").read_text() == "\n"


def test_a_missing_file_is_named_with_its_line():
    utterances = read_utterances(write("list.tsv", "path\ntwo.wav\ngone.wav\n"))
    with pytest.warns(SkippedInput, match=r"list\.tsv:3: Cannot read gone\.wav"):
        assert len(AudioBatches(utterances, 8000).groups[0]) == 1


def test_sphinx_lists(an4, real_data):
    assert read_utterances(real_data / "an4/etc/an4_test.fileids", True) == an4.test
    write("etc/x.fileids", "s1/1\ns2/1\n")
    write("etc/x.transcription", "<s> ZERO(2) </s> (1)\nONE (1)\n")
    assert labels("etc/x.transcription") == [("s1/1", "<s> ZERO </s>", "s1"), ("s2/1", "ONE", "s2")]


def test_librispeech_and_transcripts_beside_the_audio():
    write("tree/19/198/19-198.trans.txt", "19-198-0000 NORTHANGER ABBEY\n")
    for name in ("19/198/19-198-0000.flac", "me/x.1.wav"):
        write(f"tree/{name}", "")
    with pytest.warns(SkippedInput, match=r"x\.1\.txt beside it"):
        assert len(labels("tree")) == 1
    write("tree/me/x.1.lab", "two\nlines\n")
    expected = [("19/198/19-198-0000", "NORTHANGER ABBEY", "19"), ("me/x.1", "two lines", "me")]
    assert labels("tree") == expected


@pytest.mark.parametrize("suffix", ["jsonl.gz", "json"])
def test_lhotse_manifests_give_the_audio_that_lhotse_loads(suffix):
    import lhotse

    recordings = lhotse.RecordingSet.from_recordings([lhotse.Recording.from_file("two.wav")])
    supervisions = lhotse.SupervisionSet.from_segments(
        lhotse.SupervisionSegment(f"u{n}", "two", 0.5 + n / 2, 0.25, n, f"text {n}", speaker="s")
        for n in (0, 1)
    )
    whole = lhotse.CutSet.from_manifests(recordings, supervisions)
    cuts = whole.trim_to_supervisions(keep_overlapping=False).to_eager()
    late = lhotse.CutSet.from_cuts(cut.truncate(offset=0.25) for cut in whole)
    manifests = {"recordings": recordings, "supervisions": supervisions, "cuts": cuts, "late": late}
    for name, manifest in manifests.items():
        manifest.to_file(f"x_{name}_train.{suffix}")
    for name in manifests:
        for cut, own in zip(cuts, read_utterances(f"x_{name}_train.{suffix}", True), strict=True):
            assert (own.text, own.speaker) == (cut.supervisions[0].text, "s")
            np.testing.assert_array_equal(own.audio.read(8000), cut.load_audio()[0])


def test_a_lhotse_url_is_not_fetched():
    source = {"type": "url", "channels": [0], "source": "https://example.invalid/a.wav"}
    write("recordings.jsonl", json.dumps({"id": "a", "sources": [source], "duration": 1}))
    with pytest.raises(HarkenError, match="'url' is not read"):
        read_utterances("recordings.jsonl")


def test_a_small_archive_of_one_huge_line_is_refused():
    with gzip.open(content := io.BytesIO(), "wb") as file:
        file.write(b"a" * (1 << 24))
    Path("list.csv.gz").write_bytes(content.getvalue())
    with pytest.raises(HarkenError, match="more than 1048576 characters"):
        read_utterances("list.csv.gz")
