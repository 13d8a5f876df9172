"""Seeded combinations of settings on the GPU's kernels, in small blocks."""

import os

import pytest
import torch

import harken
from harken import functional as F
from harken.data import seeded
from harken.functional import dispatch
from harken.functional.gpu_checks import only_kernels

NAMES = ("swlp", "wlp", "mvdr", "lp", "plp", "mfcc")
LEARNABLE = ("learn_preemphasis", "learn_edges", "learn_vtl_warp")
SHORT_FRAMES = {"frame_length": 0.004, "hop": 0.002}
ENHANCERS = (None, {"subtraction": SHORT_FRAMES}, "mfns", {"wiener": SHORT_FRAMES})
# HARKEN_COMBINATIONS=500 makes it a sweep of 60. The interpreter takes seconds for each.
COUNT = int(os.environ.get("HARKEN_COMBINATIONS", 18)) * 3 // 25


@pytest.mark.parametrize("seed", range(COUNT))
def test_values_and_gradients_are_those_of_the_plain_definitions(gpu, seed, monkeypatch):
    random, name = seeded(seed, "combination"), NAMES[seed % len(NAMES)]
    learnable = LEARNABLE + ("learn_ste_window",) * ("wlp" in name)
    options = {option: bool(random.random() < 0.5) for option in learnable}
    options |= {"frame_length": 0.005, "hop": 0.004, "n_fft": 128, "n_mels": 13}
    options |= {} if name == "mfcc" else {"order": int(random.integers(2, 12))}
    dtype = (torch.float32, torch.float64)[random.integers(2)]
    frontend = harken.make_frontend(name, enhance=ENHANCERS[random.integers(4)], **options)
    wave, lengths = 0.1 * torch.randn(2, 280, dtype=dtype), [280, int(random.integers(280))]

    def values_and_gradients(kernels, device):
        own = wave.to(device, copy=True).requires_grad_()
        with only_kernels(kernels):
            features = frontend.to(device, dtype)(own, lengths)[0]
            weights = torch.arange(features.numel(), device=device).view_as(features).sin()
            inputs = [own, *frontend.parameters()]
            found = torch.autograd.grad(features, inputs, weights, materialize_grads=True)
        return [part.cpu() for part in (features, *found)]

    expected, elements = values_and_gradients((), "cpu"), int(random.choice([100, 200, 1000]))
    for limit in ("_ELEMENTS_ON_CPU", "_ELEMENTS_ELSEWHERE"):
        monkeypatch.setattr(dispatch, limit, elements)
    tolerance = 1e-5 if dtype == torch.float64 else 5e-3
    for own, plain in zip(values_and_gradients(F.GPU_KERNELS, gpu), expected, strict=True):
        assert (own - plain).norm() <= tolerance * (1 + plain.norm())
