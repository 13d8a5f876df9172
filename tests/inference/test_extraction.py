import json
import struct
import subprocess
import sys
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import safetensors.numpy
import soundfile
import torch

import harken
from harken.data import AudioFile, FeatureFolder
from support.commands import contents, disk_full_beyond, kill_once

LENGTHS = {"a/1": 4000, "b/1": 9000, "é x%": 5000, "short": 399, "__metadata__": 800}
FORMATS = ["npy", "ark", "htk", "safetensors"]


@pytest.fixture
def expected(harken_cli):
    """Writes audio/, and gives each file's features on its own."""
    features = {}
    for name, samples in LENGTHS.items():
        (path := Path("audio", f"{name}.wav")).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, wave := torch.rand(samples) - 0.5, 16000, "FLOAT")
        features[name] = harken.make_frontend()(wave[None])[0][0].numpy()
    return features


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """A manifest of 12 batches, each longer than the last."""
    folder = tmp_path_factory.mktemp("many")
    soundfile.write(folder / "a.wav", np.random.default_rng(0).normal(0, 0.1, 16000 * 60), 16000)
    rows = ({"audio_filepath": "a.wav", "duration": 41 + n / 2, "id": n} for n in range(24))
    (folder / "list.jsonl").write_text("\n".join(map(json.dumps, rows)))
    return folder / "list.jsonl"


def read_elsewhere(storage):
    if storage == "ark":
        listed = dict(kaldiio.load_scp("out/feats.scp"))
        (archive,) = Path("out").glob("*.ark")
        assert list(listed) == sorted(dict(kaldiio.load_ark(str(archive))), key=str.encode)
        return listed["é%20x%25"]
    if storage == "htk":
        content = Path("out/é x%.htk").read_bytes()
        assert struct.unpack(">iihh", content[:12]) == (29, 100000, 156, 9)
        return np.frombuffer(content[12:], ">f4").reshape(29, 39)
    if storage == "npy":
        return np.load("out/é x%.npy")
    return safetensors.numpy.load_file(*Path("out").glob("*.safetensors"))["é x%"]


@pytest.mark.parametrize("storage", FORMATS)
def test_each_format_is_read_back_by_harken_and_by_others(harken_cli, expected, storage):
    harken_cli("extract", "input=audio", f"format={storage}", "out=out")
    found = FeatureFolder(Path("out"))
    assert found.keys() == expected.keys()
    for name, features in expected.items():
        assert found[name].shape == features.shape == (found.index[name]["frames"], 39)
        np.testing.assert_allclose(found[name], features, atol=1e-4)
    np.testing.assert_array_equal(read_elsewhere(storage), found["é x%"])
    assert found.description["frontend"] == harken.make_frontend().describe()


def test_a_second_input_joins_the_index_unless_the_config_differs(harken_cli, expected):
    harken_cli("extract", "input=audio/a", "out=out")
    harken_cli("extract", "input=audio/short.wav", "out=out")
    assert list(FeatureFolder("out")) == ["1", "short"]
    assert "another config" in harken_cli("extract", "input=audio/a", "frontend=lp", "out=out").err
    assert list(FeatureFolder("out")) == ["1"]


def test_a_mistake_leaves_a_finished_folder_as_it_is(harken_cli, expected):
    harken_cli("extract", "input=audio", "out=out")
    before = contents("out")
    assert (
        "clean speech"
        in harken_cli("extract", "input=audio", "enhance=vts", "out=out", status=2).err
    )
    assert contents("out") == before


def test_a_list_of_somebody_elses_is_left_alone(harken_cli, expected):
    Path("feats.scp").write_text("mine")
    assert "not harken's" in harken_cli("extract", "input=audio", "out=.", status=2).err
    assert Path("feats.scp").read_text() == "mine"


def test_damaged_and_newer_features_get_a_message(harken_cli, expected):
    harken_cli("extract", "input=audio", "format=ark", "out=out")
    (archive,) = Path("out").glob("*.ark")
    archive.write_bytes(archive.read_bytes()[:-10])
    with pytest.raises(harken.HarkenError, match="damaged"):
        FeatureFolder("out")["b/1"]
    Path("out/features.json").write_text('{"format_version": 99}')
    with pytest.raises(harken.HarkenError, match="Upgrade harken"):
        FeatureFolder("out")


def test_a_killed_extraction_resumes_and_only_with_its_own_config(harken_cli, many):
    command = ("extract", f"input={many}", "format=safetensors", "frontend=swlp")
    harken_cli(*command, "out=whole")
    kill_once(Path("out/.unfinished/0.log").exists, *command, "out=out")
    with pytest.raises(harken.HarkenError, match="unfinished"):
        FeatureFolder("out")
    written = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.safetensors")}
    assert all(path.read_bytes() == Path("whole", path.name).read_bytes() for path in written)
    assert "another config" in harken_cli(*command, "frontend.order=9", "out=out", status=2).err
    assert "Resuming" in harken_cli(*command, "out=out").err
    assert contents("out", "config.yaml") == contents("whole", "config.yaml")


@pytest.mark.parametrize(("storage", "room"), [("npy", 720_000), ("ark", 1_440_000)])
def test_a_full_disk_leaves_whole_files_which_are_not_made_again(harken_cli, many, storage, room):
    command = ("extract", f"input={many}", f"format={storage}")
    harken_cli(*command, "out=whole")
    with disk_full_beyond(room):
        assert "Cannot write" in harken_cli(*command, "out=out", status=2).err
    assert not Path("out/features.json").exists()
    first = min(Path("out").glob(f"*.{storage}"), key=lambda path: path.stat().st_size)
    before = first.stat().st_mtime_ns
    assert contents("out", "config.yaml", "0.log", "run.json").items() < contents("whole").items()
    harken_cli(*command, "out=out")
    assert contents("out", "config.yaml", "feats.scp") == contents(
        "whole", "config.yaml", "feats.scp"
    )
    assert first.stat().st_mtime_ns == before


def test_two_hours_take_under_two_gigabytes_and_equal_a_short_piece(harken_cli):
    minute = np.random.default_rng(0).normal(0, 0.1, 16000 * 60)
    with soundfile.SoundFile("long.wav", "w", 16000, 1) as file:
        for _ in range(120):
            file.write(minute)
    code = (
        "import harken.cli.main as cli\n"
        "assert not cli.main(['extract', 'input=long.wav', 'out=out'])\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert int(peak.split()[-1]) * 1024 < 2e9
    piece = torch.from_numpy(AudioFile(Path("long.wav"), 7000, 200).read(16000))[None]
    plain = harken.make_frontend(normalize="none")(piece)[0][0].numpy()
    expected = plain[10:-10] - plain[10:6010].mean(0)
    np.testing.assert_allclose(np.load("out/long.npy")[700_010:-10], expected, atol=2e-3)
    Path("long.wav").unlink()


@pytest.mark.parametrize("storage", FORMATS)
def test_features_of_format_1_open(storage):
    """Never write these folders again."""
    found = FeatureFolder(Path(__file__).parent / "features-1" / storage)
    assert found["a b"].tolist() == [[0, 1], [2, 3], [4, 5]]
