"""Tuning for a CTC network that uses none of harken's classes."""

import pytest
import torch
from torch import nn
from torch.testing import assert_close

import harken
from harken.data import add_noise, noise_source, read_batch
from harken.recognizer import CtcRecognizer
from support.training import wer

WORDS = ["-", "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "oh"]


class Words:
    def encode(self, text):
        return [WORDS.index(word) for word in text.split()]

    def decode(self, labels):
        return " ".join(WORDS[label] for label in labels)


class Network(nn.Module):
    """Audio in, with its own spectrogram and a fourfold stride."""

    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(32, 48, 9, stride=4, padding=4),
            nn.GELU(),
            nn.Conv1d(48, 48, 7, padding=3),
            nn.GELU(),
            nn.Conv1d(48, len(WORDS), 1),
        )

    def spectrogram(self, wave, lengths):
        spectrum = torch.stft(wave, 256, 160, window=torch.hann_window(256), return_complex=True)
        power = torch.view_as_real(spectrum).square().sum(-1)[:, :128]
        logs = (power.unflatten(1, (32, 4)).sum(2) + 1e-6).log()
        mask = (torch.arange(logs.shape[2]) < lengths[:, None] // 160)[:, None]
        return (logs - (logs * mask).sum(2, keepdim=True) / mask.sum(2, keepdim=True)) * mask / 3

    def forward(self, wave, lengths):
        return self.layers(self.spectrogram(wave, lengths)).mT.log_softmax(-1), lengths // 640


def ctc_loss(log_probs, frames, labels):
    targets, counts = torch.tensor([x for row in labels for x in row]), [len(row) for row in labels]
    return nn.functional.ctc_loss(
        log_probs.transpose(0, 1), targets, frames.tolist(), counts, reduction="sum"
    )


@pytest.fixture(scope="module")
def network(digits):
    torch.manual_seed(0)
    network, (utterances, wave, lengths) = Network(), read_batch(digits.train, 16000)
    features, optimizer = (
        network.spectrogram(wave, lengths),
        torch.optim.Adam(network.parameters(), 5e-3),
    )
    for _ in range(300):
        rows = torch.randperm(len(wave))[:12]
        log_probs = network.layers(features[rows]).mT.log_softmax(-1)
        optimizer.zero_grad()
        ctc_loss(
            log_probs, lengths[rows] // 640, [Words().encode(utterances[i].text) for i in rows]
        ).backward()
        optimizer.step()
    network.zero_grad()
    return network


@pytest.mark.parametrize("enhance", ["log_mmse", "mfns"])
def test_tuning_lowers_its_errors_in_noise_and_leaves_it_alone(network, digits, enhance):
    recognizer, white = CtcRecognizer(network, Words()), noise_source("white")
    noisy, weights = (
        add_noise(digits.test, white, 5),
        nn.utils.parameters_to_vector(network.parameters()),
    )
    tuned = harken.tune(
        recognizer, add_noise(digits.train[::4], white, 5), enhance, rounds=2, steps=15
    )
    assert wer(recognizer, digits.test) < 25
    assert wer(tuned.recognizer, noisy) < 0.8 * wer(recognizer, noisy)
    assert tuned.steps > 0
    for either in (network, tuned.recognizer.network):
        assert torch.equal(nn.utils.parameters_to_vector(either.parameters()), weights)
    assert all(p.requires_grad and p.grad is None for p in network.parameters())


def test_the_loss_and_its_gradient_equal_torchs_ctc():
    layer, wave = (
        nn.Linear(40, 4).double(),
        torch.randn(3, 4000, dtype=torch.float64, requires_grad=True),
    )
    frontend, lengths, texts = (
        harken.make_frontend("logmel"),
        [4000, 3000, 900],
        ["ab ba", "aab", ""],
    )
    recognizer = CtcRecognizer(
        lambda x, n: (layer(x), n), ["a", "b", "|", "_"], "features", frontend, blank=3
    )
    features, frames = frontend(wave, lengths)
    log_probs = layer(features).log_softmax(-1).roll(1, -1)
    expected = ctc_loss(log_probs, frames, [[1, 2, 3, 2, 1], [1, 1, 2], []]) / frames.sum()
    loss = recognizer.loss(wave, lengths, texts)
    assert_close(loss, expected)
    assert_close(*(torch.autograd.grad(value, wave) for value in (loss, expected)))


def test_mistakes_are_named():
    wave = torch.randn(1, 4000)
    with pytest.raises(harken.HarkenError, match=r"\(log_probs, lengths\)"):
        CtcRecognizer(lambda x, _: x, "_ab").loss(wave, None, ["a"])
    with pytest.raises(harken.HarkenError, match=r"no token for \['z'\]"):
        CtcRecognizer(Network(), "_ab").loss(wave, None, ["az"])
