import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken.acoustic import Gmm, Weighted, WeightedTrainer
from harken.adaptation import adapt
from harken.coding import CODECS
from harken.data import add_codec, add_noise, noise_source
from harken.inference import features_of
from harken.training import MixOptions, WeightFitting, mix_models
from support.training import run_passes

LENGTHS = torch.tensor([5, 5])


def gmms(count):
    return [
        Gmm.of(torch.rand(4, 2), torch.randn(4, 2, 3), torch.rand(4, 2, 3) + 0.5)
        for _ in range(count)
    ]


def test_class_weights_equal_one_mixture_of_all_the_gaussians():
    members, features, share = gmms(2), torch.randn(2, 5, 3), torch.tensor([0.2, 0.7])
    model = Weighted(members, classes=2)
    model.class_of.copy_(torch.tensor([0, 1, 1, 0]))
    model.set_share(share)
    (w1, *first), (w2, *second) = (member.unpack() for member in members)
    own = share[model.class_of, None]
    joined = Gmm.of(
        torch.cat([w1 * (1 - own), w2 * own], 1),
        *(torch.cat(p, 1) for p in zip(first, second, strict=True)),
    )
    assert_close(model(features, LENGTHS), joined(features), atol=1e-4, rtol=0)
    assert_close(model.share, share)


@pytest.mark.parametrize(
    ("codec", "shares"), [("gsm", (1, 0)), ("ulaw", (0, 1)), ("alaw", (0.5, 0.5))]
)
def test_frame_weights_follow_the_ramp_to_the_codecs_own_model(codec, shares):
    members, features = gmms(3), torch.randn(2, 5, 5)
    features[..., -1] = list(CODECS).index(codec)
    p = torch.tensor(np.interp(features[..., -2], [0, 1], [0.1, 0.9])).float()[..., None]
    clean, *coded = (member(features[..., :3]).exp() for member in members)
    expected = (1 - p) * clean + p * (shares[0] * coded[0] + shares[1] * coded[1])
    model = Weighted(members, per_frame=True, codecs=["gsm", "g711"])
    assert_close(model(features, LENGTHS), expected.log(), atol=1e-4, rtol=0)
    assert model.to("meta")(features.to("meta"), LENGTHS).shape == (2, 5, 4)


def test_gradients_reach_the_weights_and_the_ramp():
    model, features = Weighted(gmms(2), per_frame=True).double(), torch.rand(2, 5, 5).double()
    names = [name for name, _ in model.named_parameters() if "members" not in name]

    def scores(*values):
        return torch.func.functional_call(
            model, dict(zip(names, values, strict=True)), (features, LENGTHS)
        )

    assert len(names) == 4
    assert torch.autograd.gradcheck(scores, [model.get_parameter(name) for name in names])


@pytest.fixture(scope="module")
def noisy(digits):
    return add_noise(digits.train[::4], noise_source("white"), 10)


@pytest.mark.parametrize("method", ["search", "posterior", "mmi"])
def test_the_weight_moves_to_the_model_that_fits(digit_model, noisy, method):
    clean = harken.load(digit_model)
    mixed = mix_models([clean, adapt(clean, noisy, method="map")], MixOptions())
    mixed.acoustic.set_share(torch.tensor([1e-6 if method == "search" else 0.5]))
    fitting = WeightFitting(mixed, noisy[:10])
    before = float(mixed.acoustic.share), fitting.errors()
    fitting.search() if method == "search" else fitting.descend(method, 15)
    assert float(mixed.acoustic.share) > before[0] + 0.05
    assert fitting.errors() <= before[1]


def test_retraining_never_lowers_the_likelihood_and_the_result_is_saved_and_tuned(
    digit_model, digits, tmp_path
):
    coded, clean = add_codec(digits.train[::4], "gsm"), harken.load(digit_model)
    mixed = mix_models([clean, clean], MixOptions(distortion="predictability"), coded=coded)
    trainer, batches = (
        WeightedTrainer(mixed.lexicon, mixed.hmm, mixed.acoustic, 3),
        features_of(mixed, coded),
    )
    run_passes(trainer.passes(), batches)
    assert (np.diff([row["log_likelihood"] for row in trainer.history]) > 0).all()
    first, second = mixed.acoustic.members
    assert (first.means - second.means).abs().mean() > 0.01
    mixed.save(tmp_path)
    loaded = harken.load(tmp_path)
    assert torch.equal(loaded.score(*batches[0][3:])[0], mixed.score(*batches[0][3:])[0])
    tuned = harken.tune(loaded, coded[:4], ["mfns", "rescale"], rounds=1, steps=2, held_out=0)
    assert tuned.recognizer.frontend.enhancers["mfns"].beta().std() > 0
    assert clean.frontend.distortion is None
