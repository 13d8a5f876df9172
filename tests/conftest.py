import json
import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
import torch

import harken
from harken import functional as F
from harken.cli.main import main
from harken.data import load_an4, synthetic_digits
from support.training import train

DATA = Path(os.environ.get("HARKEN_DATA", Path(__file__).parents[2] / "shared" / "data"))

os.environ["HF_HUB_OFFLINE"] = "1"


@pytest.fixture(autouse=True)
def _seed():
    torch.manual_seed(0)


@pytest.fixture(params=["kernel", "torch"])
def backend(request):
    """Runs a test once on the fused kernels and once on the torch definition."""
    with F.fused_kernels(request.param == "kernel"):
        yield request.param


@pytest.fixture(scope="session")
def real_data():
    if not (DATA / "an4").is_dir() or not (DATA / "noise").is_dir():
        reason = f"needs an4/ and noise/ in {DATA}; set HARKEN_DATA"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return DATA


@pytest.fixture(scope="session")
def an4(real_data):
    return load_an4(real_data / "an4")


@pytest.fixture(scope="session")
def whisper_folder():
    """Whisper tiny in Hugging Face's cache."""
    from huggingface_hub import try_to_load_from_cache

    if not isinstance(
        weights := try_to_load_from_cache("openai/whisper-tiny", "model.safetensors"), str
    ):
        reason = "needs openai/whisper-tiny in the cache; run tests/support/download_models.py"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return Path(weights).parent


@pytest.fixture(scope="session")
def digits():
    return synthetic_digits(train_voices=12, test_voices=3, utterances=8)


@pytest.fixture(scope="session")
def digit_model(digits, tmp_path_factory):
    """The folder of a small model. Load it, so that no test can change another's."""
    folder = tmp_path_factory.mktemp("model")
    with warnings.catch_warnings(action="ignore"):
        train(digits, gaussians=150, passes=14).save(folder)
    return folder


@pytest.fixture
def recognizer(digit_model):
    return harken.load(digit_model)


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
