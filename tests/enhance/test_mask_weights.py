"""Which pretrained weights a mask starts from."""

import hashlib
import json
from unittest.mock import Mock

import pytest
import safetensors.torch
import torch
from torch.testing import assert_close

import harken
from harken.data import Condition, read_batch
from harken.enhance.mask import stage
from harken.frontends import voice
from harken.inference.frontends import frontend_of
from harken.tuning.fresh.noises import noise_within

FOLDERS = {"general": stage.WEIGHTS, "whisper": stage.WEIGHTS / "whisper"}


def weights_of(frontend):
    mask = frontend.enhancers["mask"]
    (name,) = (
        name
        for name, folder in FOLDERS.items()
        if torch.equal(
            safetensors.torch.load_file(folder / mask.options.file_name)["last.weight"].float(),
            mask.network.last.weight,
        )
    )
    return name


@pytest.fixture
def whisper(whisper_folder):
    return harken.load(whisper_folder, language="en")


@pytest.mark.parametrize("causal", [False, True])
def test_a_mask_takes_those_of_its_recogniser_or_those_named(whisper, recognizer, causal):
    for model, suited in ((whisper, "whisper"), (recognizer, "general")):
        for given, expected in ((True, suited), ("general", "general"), ("whisper", "whisper")):
            enhance = {"mask": {"pretrained": given, "causal": causal}}
            assert weights_of(frontend_of(model, enhance)) == expected


def test_a_saved_mask_stays_and_a_fresh_one_suits_the_recogniser(whisper, tmp_path):
    whisper.frontend.set_enhancement("mask")
    general = harken.make_frontend(enhance="mask")
    whisper.frontend.enhancers.load_state_dict(general.enhancers.state_dict())
    whisper.save(tmp_path)
    for source in (harken.load(tmp_path), tmp_path):
        assert weights_of(frontend_of(source)) == "general"
        assert weights_of(frontend_of(source, "mask")) == "whisper"


@pytest.mark.parametrize(("pretrained", "version"), [(True, 3), ("general", 4)])
def test_a_name_needs_the_newer_format(whisper, tmp_path, pretrained, version):
    whisper.frontend.set_enhancement({"mask": {"pretrained": pretrained}})
    whisper.save(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == version


@pytest.mark.parametrize("name", ["wisper", 1, None])
def test_an_unknown_name_is_refused(name):
    with pytest.raises(harken.HarkenError, match="pretrained"):
        harken.make_frontend(enhance={"mask": {"pretrained": name}})


def test_the_general_weights_find_the_noise_in_recordings_for_whisper_too(whisper, digits):
    noisy = Condition("pink", snr=5).apply(digits.test[:3])
    found = (
        noise_within(noisy, own, 0).apply(digits.test[:1])
        for own in (frontend_of(whisper, "mask"), harken.make_frontend(enhance="mask"))
    )
    assert_close(*(read_batch(own, 16000).wave for own in found))


def test_speech_is_found_by_the_weights_that_released_models_were_saved_with():
    content = (stage.WEIGHTS / "voice.safetensors").read_bytes()
    assert hashlib.sha256(content).hexdigest().startswith("84699f17cf6d4c17")
    used = voice._mask(16000, torch.device("cpu")).network.state_dict()
    assert_close(used, safetensors.torch.load(content), check_dtype=False, rtol=0, atol=0)


def test_whispers_weights_compete_in_a_search_as_they_are(digits, monkeypatch):
    monkeypatch.setattr("harken.tuning.methods.search", search := Mock())
    harken.tune(
        lambda samples: "",
        digits.train[:30],
        enhance={"mask": {"pretrained": "whisper"}},
        condition=Condition("white", snr=5),
        rounds=1,
        steps=2,
    )
    first, second, *_ = (own.frontend for own in search.call_args.args[1])
    assert weights_of(first) == "whisper"
    assert not torch.equal(*(own.enhancers["mask"].network.last.weight for own in (first, second)))


@pytest.mark.parametrize("causal", [False, True])
def test_whispers_weights_leave_more_of_the_noise(causal):
    noise = torch.randn(1, 48000, generator=torch.Generator().manual_seed(0))
    general, whisper = (
        harken.make_frontend(enhance={"mask": {"pretrained": name, "causal": causal}})
        .enhance_audio(noise)[0, 16000:]
        .std()
        for name in FOLDERS
    )
    assert 2 * general < whisper < 0.8
