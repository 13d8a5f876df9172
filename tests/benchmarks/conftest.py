import shutil

import numpy as np
import pytest
import soundfile

from common import pages, reuse
from common.bench import Bench, parser


@pytest.fixture
def code(tmp_path, monkeypatch):
    """Small folders in place of the code, so that a test can edit them."""
    folders = {name: tmp_path / "code" / str(n) for n, name in enumerate(reuse.CODE)}
    for folder in folders.values():
        folder.mkdir(parents=True)
        (folder / "file").write_text("as it was")
    monkeypatch.setattr(reuse, "CODE", folders)
    return folders


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """A copy of the manual that the benchmarks take for the real one."""
    copy = shutil.copytree(pages.DOCS, tmp_path / "docs")
    monkeypatch.setattr(pages, "DOCS", copy)
    return copy


@pytest.fixture
def data(tmp_path):
    """A corpus in AN4's layout, of one utterance for training and one for testing."""
    root = tmp_path / "data"
    (etc := root / "an4/etc").mkdir(parents=True)
    (speaker := root / "an4/wav/speaker").mkdir(parents=True)
    for part in ("train", "test"):
        soundfile.write(speaker / f"{part}.wav", np.zeros(1600), 16000)
        (etc / f"an4_{part}.fileids").write_text(f"speaker/{part}\n")
        (etc / f"an4_{part}.transcription").write_text(f"YES ({part})\n")
    return root


@pytest.fixture
def start(code, data, manual, tmp_path):
    """Starts a run of a script that has the option --hours."""

    def start(*arguments, script="script.py"):
        options = parser(script, "", ["first", "second"])
        options.add_argument("--hours", type=float, default=10)
        return Bench(options, [str(data), "--out", str(tmp_path / "out"), *map(str, arguments)])

    return start
