import json
from types import SimpleNamespace

import pytest
import soundfile

from harken.cli.main import main


@pytest.fixture
def harken_cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture(scope="session")
def digit_files(digits, tmp_path_factory):
    """The digit corpus as 8 kHz files with manifests."""
    folder = tmp_path_factory.mktemp("corpus")
    for part in ("train", "test"):
        (folder / part).mkdir()
        with (folder / f"{part}.jsonl").open("w") as manifest:
            for u in getattr(digits, part):
                soundfile.write(folder / part / f"{u.id}.wav", u.audio.read(8000), 8000)
                entry = {
                    "audio_filepath": f"{part}/{u.id}.wav",
                    "text": u.text,
                    "speaker": u.speaker,
                }
                print(json.dumps(entry), file=manifest)
    return folder
