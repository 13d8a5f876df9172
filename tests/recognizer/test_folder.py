import json
import shutil
from pathlib import Path

import pytest
import torch

import harken
from harken.recognizer import folder as module
from harken.testing import speechlike
from support.tiny_plugins import Quieter, Tiny


@pytest.fixture
def folder(digit_model, tmp_path):
    return shutil.copytree(digit_model, tmp_path / "model")


def with_random_enhancement(folder):
    recognizer = harken.load(folder)
    recognizer.frontend.set_enhancement({"mfns": {"noise": "recursive"}, "rescale": None})
    for parameter in recognizer.frontend.parameters():
        torch.nn.init.normal_(parameter)
    return recognizer


def test_a_moved_model_opens_whole(folder, tmp_path):
    recognizer, wave = with_random_enhancement(folder), torch.randn(1, 4000)
    recognizer.save(tmp_path / "a")
    loaded = harken.load((tmp_path / "a").rename(tmp_path / "b, é=1"))
    assert torch.equal(loaded(wave)[0], recognizer(wave)[0])
    assert torch.equal(loaded.hmm.self_loop, recognizer.hmm.self_loop)
    for part in ("lexicon", "language_model", "decoding"):
        assert getattr(loaded, part) == getattr(recognizer, part)


def test_saving_again_replaces_the_model_and_nothing_else(folder):
    (folder / "notes.txt").write_text("mine")
    with_random_enhancement(folder).save(folder)
    assert "mfns" in harken.load(folder).frontend.enhancers
    assert len(list(folder.glob("*.safetensors"))) == 1
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("writes", range(4))
def test_an_interrupted_save_leaves_the_earlier_model(folder, monkeypatch, writes):
    write, done = module.write_file, []

    def failing(path, content):
        if len(done) == writes:
            raise KeyboardInterrupt
        done.append(write(path, content))

    monkeypatch.setattr(module, "write_file", failing)
    with pytest.raises(KeyboardInterrupt):
        with_random_enhancement(folder).save(folder)
    assert not harken.load(folder).frontend.enhancers


def test_another_programs_description_is_left_alone(folder, tmp_path):
    (tmp_path / "model.json").write_text("{}")
    with pytest.raises(harken.HarkenError, match="not harken's"):
        harken.load(folder).save(tmp_path)


@pytest.mark.parametrize("pattern", ["*.safetensors", "lexicon*", "*.arpa", "model.json"])
@pytest.mark.parametrize("damage", ["cut", "gone"])
def test_damage_is_reported(folder, pattern, damage):
    (path,) = folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:-20]) if damage == "cut" else path.unlink()
    with pytest.raises(harken.HarkenError, match=r"damaged|not a model folder"):
        harken.load(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade harken"),
        ({"acoustic": {"kind": "os.system"}}, "Unknown kind"),
        ({"acoustic": {"kind": "gmm", "states": 1, "components": 1, "dims": 1}}, "damaged"),
        ({"hmm": None}, "damaged"),
    ],
)
def test_a_description_that_does_not_fit_is_refused(folder, change, message):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(harken.HarkenError, match=message):
        harken.load(folder)


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (1, "gmm"),
        (1, "sat_gmm"),
        (1, "tdnn"),
        (2, "weighted"),
        (2, "gsm_tdnn"),
        (3, "masked"),
        (4, "plugins"),
    ],
)
def test_models_of_each_format_open_and_score_as_they_did(version, name):
    """The folders hold tiny models with random weights. Never save them again."""
    harken.register(Tiny), harken.register(Quieter)
    released = Path(__file__).parent / f"format-{version}"
    expected = json.loads((released / "expected.json").read_text())[name]
    recognizer, wave = harken.load(released / name), speechlike(1, 4000)
    assert recognizer(wave)[0][0].mean(0).tolist() == pytest.approx(expected["scores"], rel=1e-3)
    assert recognizer.recognize(wave) == [expected["text"]]


def test_an_enhancer_of_format_3_opens_and_gives_the_same_audio():
    released = Path(__file__).parent / "format-3"
    expected = json.loads((released / "expected.json").read_text())["enhancer"]
    enhanced = harken.load_enhancer(released / "enhancer")(speechlike(1, 4000))
    assert enhanced[0, ::400].tolist() == pytest.approx(expected, abs=1e-5)
