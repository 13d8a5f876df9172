"""The shared checks catch the faults that they are for."""

import pytest
import torch
from torch import nn

import harken
from harken import plugins, testing

FAULTS = {
    "awkward_audio": lambda x: x / x.norm(dim=1, keepdim=True),
    "independent_of_the_batch": lambda x: x + x.nan_to_num(0, 0, 0).clamp(-1, 1).flip(0),
    "gradients_are_right": lambda x: x + (x * x.abs()).detach(),
    "another_device": lambda x: x * (1 + 0 * int(x.isfinite().sum())),
}


@pytest.mark.parametrize("check", FAULTS)
def test_a_faulty_enhancer(check):
    @harken.register
    class Faulty(plugins.Enhancer):
        domain = "waveform"

        def forward(self, signal):
            return signal.with_audio(FAULTS[check](signal.values))

    with pytest.raises(AssertionError, match=f"{check} failed"):
        testing.check_enhancer("faulty")


def test_a_network_that_looks_into_the_padding():
    @harken.register
    class Pooled(plugins.AcousticNetwork):
        def __init__(self, states, dims, options):
            super().__init__(states, dims, options)
            self.layer = nn.Linear(dims, states)

        def classify(self, features, lengths):
            return self.layer(features - features.mean(1, keepdim=True))

    with pytest.raises(AssertionError, match="change in a batch"):
        testing.check_acoustic_model("pooled")


def test_a_recogniser_that_ignores_the_lengths(digit_model):
    class Counter(plugins.SpeechRecognizer):
        frontend = harken.make_frontend()

        def hypotheses(self, signal):
            return [str(torch.numel(row)) for row in signal.values]

    testing.check_recognizer(digit_model)
    with pytest.raises(AssertionError, match="changes in a batch"):
        testing.check_recognizer(Counter())
