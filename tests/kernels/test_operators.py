"""torch's own checks of every custom operator, on the arguments that real work gives it."""

import pytest
import torch
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode

import harken
from harken import functional as F
from harken.kernels.runtime import OPERATORS
from harken.testing import speechlike
from support.paths import random_graph


class Recorder(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = {}

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function.namespace == "harken":
            self.calls[function] = [x.detach().clone() if torch.is_tensor(x) else x for x in args]
        return function(*args, **(kwargs or {}))


@pytest.fixture(scope="module")
def calls():
    wave, enhance = speechlike(2, 900).requires_grad_(), {"mmse": {"noise": "recursive"}}
    coefficients, graph = torch.randn(3, 2, 79, dtype=torch.float64) / 100, random_graph(3, 8, 3)
    with Recorder() as recorder:
        for name in ("mvdr", "swlp", "mfcc"):
            features, frames = harken.make_frontend(name, enhance=enhance)(wave)
            scores = F.mixture_log_likelihood(features, coefficients)
            scores.sum().backward()
        F.viterbi(scores[:1], frames[:1], graph)
        F.mixture_moments(
            features[:1], F.forward_backward(scores[:1], frames[:1], graph)[1], coefficients
        )
        F.levinson_orders(F.autocorrelation(wave.detach(), 4), [2, 4])
    return recorder.calls


@pytest.mark.parametrize("name", sorted(OPERATORS))
def test_opcheck(calls, name):
    arguments = calls[OPERATORS[name]]
    if f"{name}_backward" in OPERATORS:
        arguments[0].requires_grad_()
    assert set(torch.library.opcheck(OPERATORS[name], tuple(arguments)).values()) == {"SUCCESS"}


@pytest.mark.parametrize("n_fft", [4, 8, 16, 64, 512, 2048])
@pytest.mark.parametrize("magnitudes", [True, False])
def test_the_fused_fft_equals_torchs_at_every_size(n_fft, magnitudes):
    frames = torch.randn(19, n_fft - 1, dtype=torch.float64, requires_grad=True)
    bands = F.fourier_bands(
        frames, n_fft, torch.eye(n_fft // 2 + 1, dtype=torch.float64), magnitudes
    )
    expected, weights = torch.fft.rfft(frames, n_fft).abs(), torch.randn_like(bands)
    assert_close(bands, expected)
    assert_close(*(torch.autograd.grad(x, frames, weights) for x in (bands, expected)))


def test_the_envelope_kernel_differentiates_through_the_80_db_clamp():
    a = torch.tensor([[1, -2 * 0.70710678, 1.00001]], dtype=torch.float64, requires_grad=True)
    filters, results = torch.rand(9, 3, dtype=torch.float64), []
    for fused in (True, False):
        with F.fused_kernels(fused):
            bands, mean = F.envelope_bands(a, 16, filters, magnitudes=True)
            results.append((bands, *torch.autograd.grad(bands.sum() + mean.log().sum(), a)))
    shape = F.all_pole_spectrum(a.detach(), 16)
    assert (shape.max() / shape.min()).item() == pytest.approx(1e8)
    assert_close(*results)
