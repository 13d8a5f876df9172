"""Seeded combinations of settings, in blocks so small that every chunked path runs."""

import os

import pytest
import torch
from torch.utils.checkpoint import checkpoint

import harken
from harken import functional as F
from harken.data import seeded
from harken.functional import dispatch

NAMES = ("swlp", "wlp", "mvdr", "lp", "plp", "mfcc")
LEARNABLE = ("learn_preemphasis", "learn_edges", "learn_vtl_warp")
ENHANCERS = (None, "subtraction", "mfns", "wiener")
# HARKEN_COMBINATIONS=500 makes it a wide sweep.
COUNT = int(os.environ.get("HARKEN_COMBINATIONS", 18))


def values_and_gradients(frontend, wave, lengths, checkpointed=False):
    wave = wave.clone().requires_grad_()
    features, _ = (
        checkpoint(frontend, wave, lengths, use_reentrant=False)
        if checkpointed
        else frontend(wave, lengths)
    )
    weights = torch.randn(features.shape, generator=torch.Generator().manual_seed(0))
    inputs = [wave, *frontend.parameters()]
    return features, *torch.autograd.grad((features * weights).sum(), inputs, allow_unused=True)


@pytest.mark.parametrize("seed", range(COUNT))
def test_values_and_gradients_are_those_of_the_plain_definitions(seed, monkeypatch):
    random, name = seeded(seed, "combination"), NAMES[seed % len(NAMES)]
    learnable = LEARNABLE + ("learn_ste_window",) * ("wlp" in name)
    options = {option: bool(random.random() < 0.7) for option in learnable}
    dtype = (torch.float32, torch.float64)[random.integers(2)]
    frontend = harken.make_frontend(name, enhance=ENHANCERS[random.integers(4)], **options)
    lengths = torch.tensor([4000, *random.integers(0, 4000, 2)])
    wave = 0.1 * torch.randn(3, 4000, dtype=dtype)
    with F.fused_kernels(False):
        expected = values_and_gradients(frontend.to(dtype), wave, lengths)
    monkeypatch.setattr(dispatch, "_ELEMENTS_ON_CPU", int(random.choice([1500, 4000, 9000])))
    found = values_and_gradients(frontend, wave, lengths, checkpointed=random.random() < 0.5)
    for own, plain in zip(found, expected, strict=True):
        assert (own is None) == (plain is None)
        if plain is not None:
            tolerance = 1e-6 if dtype == torch.float64 else 5e-3
            assert (own - plain).norm() <= tolerance * (1 + plain.norm())
