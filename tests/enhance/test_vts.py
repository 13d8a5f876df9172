import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.data import add_noise, noise_source, read_batch
from harken.enhance.vts import Environment


def test_the_mismatch_adds_powers_and_its_slope_is_the_derivative():
    speech, noise = torch.randn(2, 50, dtype=torch.float64)
    added, slope = F.mismatch(speech.requires_grad_(), noise)
    assert_close((speech + added).exp(), speech.exp() + noise.exp())
    assert_close(slope, torch.autograd.grad((speech + added).sum(), speech)[0])


def test_posteriors_at_full_trust_are_bayes_rule():
    x, log_weights, means = torch.randn(2, 5, 3), torch.randn(4), torch.randn(2, 4, 3)
    variances = torch.rand(2, 4, 3) + 0.5
    normal = torch.distributions.Normal(means[:, None], variances[:, None].sqrt())
    expected = (normal.log_prob(x[:, :, None]).sum(-1) + log_weights).softmax(-1)
    assert_close(
        F.tempered_posteriors(F.quadratic_terms(x), log_weights, means, variances, 1.0), expected
    )


def test_fit_mixture_finds_separate_clusters():
    frames = torch.cat([torch.randn(3000, 2) - 5, 2 * torch.randn(2000, 2) + 9])[None].flip(1)[0]
    log_weights, means, variances = F.fit_mixture(frames, 2)
    assert log_weights.exp().tolist() == pytest.approx([0.4, 0.6], abs=0.01)
    assert means[:, 0].tolist() == pytest.approx([9, -5], abs=0.15)
    assert variances[:, 0].tolist() == pytest.approx([4, 1], rel=0.1)


def test_reestimation_recovers_a_known_noise_and_channel():
    frontend = harken.make_frontend(n_mels=13, enhance={"vts": {"trust": 1}})
    model, stage = frontend.clean_speech, frontend.enhancers["vts"]
    model.means[:, :13].normal_(0, 3)
    model.variances.fill_(0.1)
    noise, channel = torch.randn(2, 1, 1, 13) * 0.7
    speech = model.means[torch.randint(128, (1, 3000))] + 0.3 * torch.randn(1, 3000, 26)
    speech[..., :13] = torch.logaddexp(
        speech[..., :13] + channel, noise + 0.3 * torch.randn(1, 3000, 13)
    )
    guess = Environment(0 * noise, torch.full((1, 1, 26), 0.1), 0 * channel)
    for _ in range(6):
        guess = stage.reestimate(guess, F.quadratic_terms(speech), torch.zeros(1, 1, 1))
    assert_close((guess.noise, guess.channel), (noise, channel), atol=0.1, rtol=0)


def test_compensation_brings_noisy_features_nearer_the_clean_ones(digit_model, digits):
    frontend, utterances = harken.load(digit_model).frontend, digits.test[:6]
    noisy = read_batch(add_noise(utterances, noise_source("white"), 10), 16000)[1:]
    clean, plain = frontend(*read_batch(utterances, 16000)[1:])[0], frontend(*noisy)[0]
    frontend.set_enhancement("vts")
    assert (frontend(*noisy)[0] - clean).norm() < 0.85 * (plain - clean).norm()


def test_without_clean_speech_it_says_what_to_do():
    with pytest.raises(harken.HarkenError, match="learn_clean_speech"):
        harken.make_frontend(enhance="vts")(torch.randn(1, 800))
