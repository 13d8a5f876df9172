"""Whatever happens to a file, reading it either works or ends in a HarkenError."""

import contextlib
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import harken
from harken.data import AudioFile, read_utterances
from harken.search import Lexicon, read_arpa

pytestmark = pytest.mark.filterwarnings("ignore::harken.errors.HarkenWarning")

RECORDING = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "a.wav"}]}
CUT = {"id": "c", "start": 0, "duration": 1, "channel": 1, "recording": RECORDING}
ENTRY = {"audio_filepath": "a.wav", "text": "yes", "offset": 0.01, "duration": 1, "id": 3}
SEEDS = {
    "list.jsonl": json.dumps(ENTRY),
    "cuts.jsonl": json.dumps(CUT | {"supervisions": [{"id": "s", "text": "yes"}]}),
    "list.csv": 'path,start,end,text\n"a.wav",0,"1,5","say ""yes"""\nb.wav,0,1,no\n',
    "wav.scp": "r a.wav\nq b.wav\n",
    "segments": "u r 0 -1 0\nv q 0.5 1\n",
    "text": "u yes\nv no\n",
    "x.fileids": "s/a\ns/b\n",
    "x.transcription": "<s> YES </s> (a)\nNO (b)\n",
    "words.dic": ";;; note\nYES 0.5 Y EH1 S\nYES(2) Y AE # note\n",
    "words.arpa": "\\data\\\nngram 1=2\n\\1-grams:\n-1 <s> -1\n-1 a\n\\2-grams:\n-1 a a\n\\end\\",
}
SPLINTERS = [
    *'"\\/,;\t\n\r []{}()|~.-#\0\x85\ufeff',
    "1e999",
    "-1",
    "nan",
    "9" * 400,
    "null",
    "../",
]
SPLINTERS += ["\\ud800", "\\u0000", "[" * 3000, "true", "[]", "{}", "²", "x" * 300]


def mangled(content, seed):
    draw, content = random.Random(seed), bytearray(content)
    for _ in range(draw.randint(1, 3)):
        at, cut = draw.randrange(len(content) + 1), draw.choice([0, 0, 1, 3, 12])
        content[at : at + cut] = draw.choice(
            [draw.choice(SPLINTERS).encode(), draw.randbytes(1), b""]
        )
    return bytes(content)


def read(path):
    if path.suffix in (".dic", ".arpa"):
        return (Lexicon.read if path.suffix == ".dic" else read_arpa)(path)
    found = read_utterances(path if path.suffix else path.parent, needs_text=True)
    for utterance in found:
        assert ".." not in Path(utterance.id).parts
        assert not Path(utterance.id).is_absolute()
        with contextlib.suppress(harken.HarkenError):
            utterance.audio.read(8000)
    return found


@pytest.mark.parametrize("name", SEEDS)
def test_text_files(name, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros((800, 2)), 8000)
    for other, content in SEEDS.items():
        (tmp_path / other).write_text(content)
    assert read(tmp_path / name)
    refused = 0
    for seed in range(400):
        (tmp_path / name).write_bytes(mangled(SEEDS[name].encode(), seed))
        try:
            read(tmp_path / name)
        except harken.HarkenError:
            refused += 1
    assert 0 < refused < 400


@pytest.mark.parametrize("suffix", ["wav", "flac", "nist", "aiff"])
def test_audio_headers(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    soundfile.write(path, np.sin(np.arange(2000)) / 2, 8000)
    content, read_anyway = path.read_bytes(), 0
    for seed in range(150):
        damaged, draw = bytearray(content), random.Random(seed)
        damaged[draw.randrange(200 if suffix == "nist" else 56)] = draw.randrange(256)
        path.write_bytes(damaged)
        with contextlib.suppress(harken.HarkenError):
            assert np.isfinite(AudioFile(path).read_as_stored()[0]).all()
            read_anyway += 1
    assert 0 < read_anyway < 150


def leaves(tree, route=()):
    for key, value in tree.items():
        yield (*route, key)
        if isinstance(value, dict):
            yield from leaves(value, (*route, key))


@pytest.mark.parametrize("name", ["gmm", "tdnn"])
def test_model_descriptions(name, tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "recognizer/format-1" / name, tmp_path / "m"
    )
    text, draw, refused = (folder / "model.json").read_text(), random.Random(0), 0
    for *route, key in leaves(json.loads(text)):
        section = description = json.loads(text)
        for step in route:
            section = section[step]
        section[key] = draw.choice([10**12, 10**12, -1, 0, None, "x", [], [10**9, 10**9], {}])
        (folder / "model.json").write_text(json.dumps(description))
        try:
            harken.load(folder)
        except harken.HarkenError:
            refused += 1
    assert refused > 20
