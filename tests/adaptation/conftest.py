import shutil
from dataclasses import replace

import pytest
from safetensors.torch import load_file, save_file

from harken.data import read_utterances
from support.networks import save_ctc_network


@pytest.fixture(scope="session")
def lettered(digits):
    """The digits, each written as one letter."""
    names = sorted({word for utterance in digits.train for word in utterance.text.split()})
    letter = dict(zip(names, "ABCDEFGHINR", strict=False))
    return [replace(u, text=" ".join(map(letter.get, u.text.split()))) for u in digits.train]


@pytest.fixture(scope="session")
def ctc_folder(lettered, tmp_path_factory):
    """A tiny network that knows the speech by heart."""
    folder = tmp_path_factory.mktemp("ctc")
    save_ctc_network("Wav2Vec2", folder, lettered, steps=400)
    return folder


@pytest.fixture(scope="session")
def deleting(ctc_folder, tmp_path_factory):
    """The same with too great a liking for the blank, which a few steps can mend."""
    folder = shutil.copytree(ctc_folder, tmp_path_factory.mktemp("deleting"), dirs_exist_ok=True)
    weights = load_file(ctc_folder / "model.safetensors")
    weights["lm_head.bias"][0] += 8
    save_file(weights, folder / "model.safetensors", {"format": "pt"})
    return folder


@pytest.fixture(scope="session")
def learners(real_data):
    return read_utterances(real_data / "learners/dev", needs_text=True)


@pytest.fixture(scope="session")
def sentences(real_data):
    return read_utterances(real_data / "librispeech/dev", needs_text=True)
