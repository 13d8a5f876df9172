"""Python and Hydra share names and defaults."""

import inspect
import re

import hydra
import pytest
from omegaconf import OmegaConf

import harken
from harken.acoustic import GMM_TRAINERS, AdaptationOptions
from harken.acoustic.network_options import NETWORKS
from harken.adaptation.networks.options import AdapterOptions
from harken.cli import settings
from harken.cli.configs import COMMANDS, CONFIG_DIR
from harken.cli.main import main
from harken.data import Condition
from harken.data.corpora.an4 import URL
from harken.enhance import ENHANCERS
from harken.evaluation.policy import Policy
from harken.frontends import FRONTENDS, GSM_FRONTENDS
from harken.recognizer import OBJECTIVES
from harken.search import DecodingOptions
from harken.training import MixOptions, Multicondition
from harken.training.acoustic_models import SUITED_DECODING
from harken.training.mask.pretraining import PretrainingOptions
from harken.tuning import BEST_ENHANCEMENT, Calibration, TuningOptions
from support import config_text


def compose(command, *overrides):
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        return OmegaConf.to_container(hydra.compose(command, list(overrides)))


@pytest.mark.parametrize("name", FRONTENDS | GSM_FRONTENDS)
def test_frontends(name):
    expected = {"name": name, **harken.make_frontend(name).options.as_dict()}
    assert compose("extract", f"frontend={name}")["frontend"] == expected


@pytest.mark.parametrize("name", ENHANCERS)
def test_enhancers(name):
    expected = harken.make_frontend(enhance=name).enhancement
    assert compose("evaluate", f"enhance={name}")["enhance"] == expected


@pytest.mark.parametrize("name", [*GMM_TRAINERS, *NETWORKS])
def test_acoustic_models(name):
    section = compose("train", f"acoustic={name}")["acoustic"]
    kind = NETWORKS.get(name) or GMM_TRAINERS[name].options_type
    assert section.pop("decoding") == SUITED_DECODING[name]
    assert section == {"name": name, **kind().as_dict()}


def test_enhancers_combine_in_order():
    assert list(compose("tune", "enhance=[mfns,rescale]")["enhance"]) == ["mfns", "rescale"]


def test_the_options_of_tuning_are_declared_in_one_place():
    assert config_text.PATH.read_text() == config_text.tuning_yaml(), "Run support/config_text.py."


def test_the_help_of_tune_lists_the_objectives_that_exist(harken_cli):
    listed = re.search(r"objective=\S+\s+(.*?);", harken_cli("tune", "--help").out, re.S)[1]
    assert set(re.findall(r"\w+", listed)) - {"or"} == {*OBJECTIVES, "decoder", "signal"}


def test_an_added_or_removed_key_never_ends_in_a_traceback(harken_cli, digit_model, capsys):
    brief = ("data=digits", "data.train_voices=1", "data.test_voices=1", "data.utterances=1")
    config = compose("evaluate")
    sections = [name for name, own in config.items() if isinstance(own, dict)]
    added = [f"+{name}.taps=5" for name in (*sections, "enhance.denoiser", "enhance.mfns")]
    for override in [*added, *(f"~{name}" for name in config)]:
        status = main(["evaluate", f"model={digit_model}", *brief, "out=o", override])
        said = capsys.readouterr().err
        assert status == 2 or override.startswith("~"), override
        assert status == 0 or said.count("\n") == 1, said


def test_training_and_tuning():
    train, tune = compose("train"), compose("tune")
    assert train["decoding"].keys() == DecodingOptions().as_dict().keys()
    assert train["multicondition"] == Multicondition().as_dict()
    both = AdaptationOptions().as_dict() | AdapterOptions().as_dict()
    assert compose("adapt")["adapt"] == both | {"method": None}  # which goes by the model
    assert train["data"]["url"] == URL
    assert tune["decoding"].keys() == train["decoding"].keys()
    assert tune["tuning"].keys() == TuningOptions().as_dict().keys()
    assert compose("pretrain")["pretraining"] == PretrainingOptions().as_dict()
    assert compose("evaluate")["policy"] == Policy().as_dict()
    assert MixOptions().as_dict().items() < compose("mix")["mix"].items()
    assert settings.condition(tune) == Condition()
    assert tune["calibration"] == Calibration().as_dict()
    best = harken.make_frontend(enhance=BEST_ENHANCEMENT).enhancement
    assert list(compose("tune", "enhance=best")["enhance"].items()) == list(best.items())


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_every_option(harken_cli, command):
    text = harken_cli(command, "--help").out
    assert f"  harken {command}" in text
    assert command in harken_cli("--help").out
    for name in compose(command):
        assert f"  {name}=" in text or f"  {name}." in text


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("train", harken.train),
        ("evaluate", harken.evaluate),
        ("extract", harken.extract),
        ("tune", harken.tune),
        ("mix", harken.training.mix),
        ("adapt", harken.adapt),
        ("distortion", harken.evaluation.measure_distortion),
    ],
)
def test_a_call_shows_its_options_with_the_defaults_of_its_command(command, function):
    config, signature = compose(command), inspect.signature(function).parameters
    flat = config | config.get({"tune": "tuning"}.get(command, command), {})
    plain = {
        n: p.default
        for n, p in signature.items()
        if isinstance(p.default, int | float | str | None)
    }
    plain.pop("device")  # a recogniser in memory stays where it is
    plain.pop("out", None)
    shared = {n: flat[n] for n in plain if n in flat and not isinstance(flat[n], dict)}
    assert len(shared) >= 3
    assert {name: plain[name] for name in shared} == shared
    assert all(p.kind is not p.VAR_KEYWORD for p in signature.values())


@pytest.mark.parametrize(
    ("override", "chosen"),
    [("enhance.mfns.alpha=2", ["vts", "mfns", "rescale"]), ("enhance.mask.causal=true", ["mask"])],
)
def test_an_option_of_an_enhancer_chooses_it_for_tuning(harken_cli, override, chosen):
    config = OmegaConf.create(harken_cli("tune", override, "--cfg", "job").out)
    assert list(config.enhance) == chosen
    key, _, value = override.partition("=")
    assert str(OmegaConf.select(config, key)).lower() == value
