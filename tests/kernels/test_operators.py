"""torch's own checks of every custom operator, on the arguments that real work gives it."""

import copy

import pytest
import torch
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode

import harken
from harken import functional as F
from harken.data import seeded
from harken.kernels.runtime import OPERATORS
from harken.testing import speechlike
from support.paths import random_graph


def with_stages_apart(frontend):
    """A copy that fuses none, since each has a hook."""
    other = copy.deepcopy(frontend)
    for stage in other.modules():
        stage.register_forward_hook(lambda *_: None)
    return other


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
            frontend = harken.make_frontend(name, enhance=enhance)
            with_stages_apart(frontend)(wave)[0].sum().backward()
            features, frames = frontend(wave)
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


def fused_operators(frontend, wave):
    with Recorder() as recorder:
        frontend(wave)
    return [operator.name().removeprefix("harken::") for operator in recorder.calls]


@pytest.mark.parametrize("seed", range(15))
def test_fused_stages_equal_the_plain_definitions(seed):
    random, name = seeded(seed, "fusion"), ("mfcc", "lp", "mvdr", "wlp", "swlp")[seed % 5]
    choices = {
        "filter_input": ["power", "magnitude"],
        "remove_dc": [False, True],
        "frame_length": [0.025, 0.0161],
        "range_db": [80.0, 20.0],
        "log_floor": [0.0, 0.01],
        "lifter": [0.0, 22.0],
        "log_energy": [False, False, True],
        "deltas": [0, 1, 2],
        "normalize": ["none", "mean", "mean", "mean_var"],
    }
    frontend = harken.make_frontend(
        name, **{key: own[random.integers(len(own))] for key, own in choices.items()}
    )
    # More frames than one call of a loop gets, and not a whole number of lanes.
    wave = speechlike(4, 36_100).double().requires_grad_()
    lengths, results = [36_100, 0, 500, int(random.integers(36_100))], []
    assert {"cepstra"} < set(fused_operators(frontend, wave))
    for fused in (True, False):
        with F.fused_kernels(fused):
            features = frontend(wave, lengths)[0]
            weights = torch.randn(features.shape, generator=torch.Generator().manual_seed(0))
            results.append((features, *torch.autograd.grad(features, wave, weights)))
    for found, plain in zip(*results, strict=True):
        assert (found - plain).norm() < 1e-6 * plain.norm()


def test_an_utterance_takes_two_launches_unless_a_stage_has_a_hook():
    frontend, wave, heard = harken.make_frontend("swlp"), speechlike(1, 4000), []
    assert fused_operators(frontend, wave) == ["envelope_analysis", "cepstra"]
    expected = frontend(wave)[0]
    for stage in (frontend.analysis.framing, frontend.features["lifter"]):
        stage.register_forward_hook(lambda stage, *_: heard.append(type(stage).__name__))
    assert_close(frontend(wave)[0], expected, atol=1e-3, rtol=0)
    assert heard == ["Framing", "Lifter"]
