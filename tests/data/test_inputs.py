import json

import pytest

from harken import HarkenError
from harken.data import AudioFile, read_utterances, sample_utterances
from harken.errors import SkippedInput


def manifest(folder, *entries):
    lines = (entry if isinstance(entry, str) else json.dumps(entry) for entry in entries)
    (folder / "list.jsonl").write_text("\n".join(lines))
    return folder / "list.jsonl"


def test_manifest_fields_and_relative_paths(tmp_path):
    first, second = read_utterances(
        manifest(
            tmp_path,
            {"audio_filepath": "a/x.1.wav", "text": "hi", "speaker": 7},
            {"audio_filepath": "a/x.1.wav", "text": "", "offset": 1.5, "duration": 2},
        )
    )
    assert (first.id, first.text, first.speaker) == ("a/x.1", "hi", "7")
    assert (second.id, second.audio) == (
        "a/x.1_00001500",
        AudioFile(tmp_path / "a/x.1.wav", 1.5, 2),
    )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{broken", "not JSON"),
        ("[1]", "audio_filepath"),
        ({"audio_filepath": "b.wav", "text": "x", "offset": -1}, "offset"),
        ({"audio_filepath": "b.wav", "text": "x", "id": "a"}, "already used"),
        ({"audio_filepath": "b.wav", "text": "x", "id": "../../x"}, "inside an output folder"),
        ({"audio_filepath": "b.wav", "text": "x", "id": "/etc/x"}, "inside an output folder"),
    ],
)
def test_a_bad_entry_is_named_with_its_line(tmp_path, entry, message):
    path = manifest(tmp_path, {"audio_filepath": "a.wav", "text": "x"}, "", entry)
    with pytest.raises(HarkenError, match=rf"list\.jsonl:3: .*{message}"):
        read_utterances(path, needs_text=True)


def test_an_entry_without_its_transcript_is_named_and_the_rest_are_read(tmp_path):
    path = manifest(tmp_path, {"audio_filepath": "a.wav", "text": "x"}, {"audio_filepath": "b.wav"})
    with pytest.warns(SkippedInput, match=r'list\.jsonl:2: .*"text"'):
        assert [utterance.text for utterance in read_utterances(path, needs_text=True)] == ["x"]
    with pytest.raises(HarkenError, match=r'list\.jsonl:1: .*"text"'):
        read_utterances(manifest(tmp_path, {"audio_filepath": "b.wav"}), needs_text=True)


def test_files_in_a_folder_get_distinct_ids(tmp_path):
    for name in ("a/1.wav", "b/1.WAV", "x.wav", "x.flac", "notes.txt", "._x.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [u.id for u in read_utterances(tmp_path)] == ["a/1", "b/1", "x.flac", "x.wav"]


def test_folds_share_out_the_training_speakers(digits):
    folds = [digits.with_held_out(0.25, fold) for fold in range(4)]
    assert sorted(u.id for fold in folds for u in fold.test) == sorted(u.id for u in digits.train)
    for fold in folds:
        assert not {u.speaker for u in fold.test} & {u.speaker for u in fold.train}


def test_samples_spread_over_speakers_and_follow_the_seed(digits):
    chosen = sample_utterances(digits.train, 12, seed=0)
    assert len({u.speaker for u in chosen}) == 12
    assert (
        chosen == sample_utterances(digits.train, 12, 0) != sample_utterances(digits.train, 12, 1)
    )
