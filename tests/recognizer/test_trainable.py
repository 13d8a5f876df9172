"""A recogniser says which of its own weights learn, and copies and folders follow from that."""

import copy
import json

import pytest
import safetensors.torch
import torch
from torch import nn
from torch.testing import assert_close

import harken
from harken.data import Condition
from harken.recognizer.pretrained.precision import Halved, in_half_precision
from support.networks import save_ctc_network

HEAD = ["network.network.lm_head.weight", "network.network.lm_head.bias"]
BRIEF = {"condition": Condition("white", 5), "rounds": 1, "steps": 3, "held_out": 0}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    save_ctc_network("Wav2Vec2", folder := tmp_path_factory.mktemp("network"))
    return folder


@pytest.fixture
def model(folder):
    model = harken.load(folder)
    model.trainable = ["*.lm_head.*"]
    return model


def changed(before, after):
    return [name for name, own in before.items() if not torch.equal(own, after[name])]


def test_a_copy_shares_the_memory_of_frozen_weights_and_nothing_else(model):
    other = model.copy().requires_grad_()
    ours, theirs = (dict(own.network.named_parameters("network")) for own in (model, other))
    assert [n for n in ours if ours[n].data_ptr() != theirs[n].data_ptr()] == HEAD
    assert set(model.modules()).isdisjoint(other.modules())
    other.double().network.network.lm_head = nn.Identity()
    assert {(p.dtype, p.requires_grad) for p in ours.values()} == {(torch.float32, False)}
    assert isinstance(model.network.network.lm_head, nn.Linear)


def test_tuning_trains_saves_and_restores_just_what_the_model_names(model, digits, tmp_path):
    before = copy.deepcopy(model.state_dict())
    tuned = harken.tune(model, digits.train[:6], "wiener", out=tmp_path, **BRIEF).recognizer
    assert changed(before, model.state_dict()) == []
    assert changed(before, tuned.state_dict()) == HEAD

    description = json.loads((tmp_path / "model.json").read_text())
    saved = safetensors.torch.load_file(tmp_path / description["files"]["weights"])
    assert (description["format_version"], description["trained"]) == (4, HEAD)
    assert saved.keys() == {*tuned.frontend.state_dict(), *(f"recognizer.{n}" for n in HEAD)}
    harken.load(tmp_path).save(tmp_path / "again")
    for opened in (harken.load(tmp_path / "again"), harken.load(model, enhancer=tmp_path)):
        assert_close(opened.state_dict(), tuned.state_dict(), atol=0, rtol=0)
    assert changed(before, model.state_dict()) == []
    with pytest.warns(harken.HarkenWarning, match="Only its enhancer is used"):
        harken.load_enhancer(tmp_path)


def test_without_trained_weights_a_folder_keeps_the_earlier_format(folder, tmp_path):
    harken.load(folder).save(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 3


def test_mistakes_are_named(model, folder, tmp_path):
    model.network.adapter, model.trainable = nn.Linear(2, 2), ["*.adapter.*"]
    model.save(tmp_path)
    with pytest.raises(harken.HarkenError, match=r"network\.adapter\.\w+.* no place"):
        harken.load(tmp_path)
    model.trainable = ["adaptor"]
    with pytest.raises(harken.HarkenError, match="'adaptor', which matches none"):
        model.copy()


def test_the_half_precision_twin_follows_weights_that_learn():
    network = nn.Sequential(nn.Linear(8, 8), nn.Linear(8, 2)).requires_grad_(False)
    in_type, inputs = Halved(network), torch.randn(3, 8)

    def outputs():
        return in_half_precision(in_type(torch.bfloat16), inputs, torch.bfloat16)

    outputs()
    network[1].requires_grad_()
    outputs().sum().backward()
    assert in_type(torch.bfloat16)[0].weight.dtype == torch.bfloat16
    assert_close(network[1].bias.grad, torch.full((2,), 3.0))
    torch.optim.SGD(network[1].parameters(), 1).step()
    for learns in (True, False):
        network.requires_grad_(learns)
        assert_close(outputs(), network(inputs), atol=0.1, rtol=0.03)


def test_whisper_learns_in_its_copy_alone(whisper_folder, digits):
    model, name = harken.load(whisper_folder), "network.model.encoder.conv1.bias"
    model.trainable, before = [name], copy.deepcopy(model.state_dict())
    tuned = harken.tune(model, digits.train[:2], None, **BRIEF | {"steps": 2}).recognizer
    assert changed(before, tuned.state_dict()) == [name]
    assert changed(before, model.state_dict()) == []
    assert tuned.text.network is tuned.network is tuned.text.in_type(None)
    twins = [own.text.in_type(torch.bfloat16).model.encoder.conv1 for own in (model, tuned)]
    assert twins[0].weight is twins[1].weight
    assert not torch.equal(twins[0].bias, twins[1].bias)
