import json

import pytest
import soundfile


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
