"""Plug-ins by a call of `register`."""

from dataclasses import dataclass

import pytest
import torch
from torch import nn
from torch.testing import assert_close

import harken
from harken import plugins
from harken.data import Condition
from harken.frontends import make_variant, run_variants
from harken.testing import speechlike

BRIEF = {"condition": Condition("white", 5), "rounds": 1, "steps": 2, "held_out": 0}


class Gain(plugins.BandEnhancer):
    def __init__(self, options, layout):
        super().__init__(options, layout)
        self.power = plugins.Bounded(1.0, 0.5, 2, layout.bands)

    def enhance(self, magnitudes, lengths, snr):
        return (magnitudes + 1e-6) ** self.power(snr)


@dataclass(frozen=True)
class TiltOptions(plugins.PredictionOptions):
    tilt: float = 0.0


class Tilted(plugins.LpEnvelope):
    options_type = TiltOptions

    def fit(self, frames):
        return super().fit(frames - self.options.tilt * frames.roll(1, -1))


class Root(plugins.LpEnvelope):
    def power(self, model):
        return super().power(model).sqrt()


def test_an_enhancer_is_tuned_saved_and_loaded(digit_model, digits, tmp_path):
    assert harken.register(Gain, "power_law") is Gain
    tuned = harken.tune(digit_model, digits.train[:4], "power_law", out=tmp_path, **BRIEF)
    learned = harken.load(tmp_path).frontend.enhancers["power_law"].power()
    assert_close(learned, tuned.recognizer.frontend.enhancers["power_law"].power())
    assert learned.std() > 0

    class Gain2(plugins.Enhancer):
        domain = "bands"

    harken.register(Gain2, "power_law")
    with pytest.raises(harken.HarkenError, match=r"does not fit its plug-ins \(power_law\)"):
        harken.load(tmp_path)


def test_a_subclass_of_an_envelope_is_not_passed_over_by_its_short_cuts():
    harken.register(Tilted), harken.register(Root)
    wave, plain = speechlike(1, 4000), {"n_ceps": None, "normalize": "none", "deltas": 0}
    root, whole = (harken.make_frontend(name, **plain)(wave)[0] for name in ("root", "lp"))
    assert root.std() < 0.7 * whole.std()
    variants = [make_variant(harken.make_frontend("tilted"), {"tilt": tilt}) for tilt in (0, 0.9)]
    for index, signal in run_variants(variants, variants[0].signal(wave)):
        assert_close(signal.values, variants[index](wave)[0])


def test_a_recipe_is_a_whole_front_end(tmp_path):
    recipe = plugins.Recipe(plugins.WeightedOptions, plugins.WlpEnvelope, defaults={"order": 8})
    harken.register(recipe, "short_wlp")
    wave = speechlike(4000).float()
    (features,) = harken.extract("short_wlp", [wave], tmp_path).values()
    expected = harken.make_frontend("wlp", order=8)(wave[None])[0][0]
    assert_close(torch.as_tensor(features), expected)


def test_a_hybrid_network_is_chosen_by_its_options(digits, tmp_path):
    @dataclass(frozen=True)
    class WideOptions(plugins.HybridOptions):
        context: int = 5000  # no size of any weight

    @harken.register("perceptron")
    class Linear(plugins.AcousticNetwork):
        options_type = WideOptions

        def __init__(self, states, dims, options):
            super().__init__(states, dims, options)
            self.layer = nn.Linear(dims, states)

        def classify(self, features, lengths):
            return self.layer(features)

    options = WideOptions(epochs=8, tied_states=70, learning_rate=0.03, speed_perturbation=0)
    harken.train(digits, acoustic=options, out=tmp_path)
    assert harken.load(tmp_path).acoustic.options == options
    assert harken.evaluate(tmp_path, digits).wer < 25


def test_an_objective_for_whisper(whisper_folder, digit_model, digits):
    seen = []

    @harken.register
    class Squared(plugins.DecoderObjective):
        def forward(self, states, targets):
            seen.append(states.requires_grad)
            return (states[targets.counted] - targets.states).square().mean(1).sum()

    harken.tune(whisper_folder, digits.train[:1], "wiener", "squared", **BRIEF)
    assert seen == [True, True]
    with pytest.raises(harken.HarkenError, match="for an attention decoder"):
        harken.tune(digit_model, digits.train, objective="squared")


def with_options(kind):
    return type("Mine", (Gain,), {"options_type": kind})


class Undecorated(plugins.Options):
    size: int = 1


@dataclass(frozen=True)
class Listed(plugins.Options):
    sizes: tuple[int, ...] = (1,)


@dataclass(frozen=True)
class Required(plugins.Options):
    size: int


@pytest.mark.parametrize(
    ("plugin", "name", "message"),
    [
        (Gain, "wiener", "is taken"),
        (Gain, "best", "is taken"),
        (Root, "gsm_lar", "is taken"),
        (Gain, "my.gain", "only a-z"),
        (Gain, "train", "which torch uses"),
        (nn.Linear, None, "is no plug-in"),
        (plugins.Recipe(), None, "needs a name"),
        (plugins.Enhancer, None, "domain must be"),
        (with_options(dict), None, "must be a subclass of Options"),
        (with_options(Undecorated), None, "needs @dataclass"),
        (with_options(Listed), None, "sizes must be a bool"),
        (with_options(Required), None, "size needs a default"),
    ],
)
def test_what_cannot_work_is_refused_at_once(plugin, name, message):
    with pytest.raises(harken.HarkenError, match=message):
        harken.register(plugin, name)


def test_an_entry_point_that_fails_is_named_and_troubles_no_other(tmp_path, monkeypatch):
    (folder := tmp_path / "bad-1.0.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: bad\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text("[harken.enhancers]\nbad = not_there:Gate\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert list(harken.make_frontend(enhance="wiener").enhancers) == ["wiener"]
    with pytest.raises(harken.HarkenError, match=r"the package bad cannot be imported.*not_there"):
        harken.make_frontend(enhance="bad")
