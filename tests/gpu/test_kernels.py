"""The GPU's kernels against the torch definitions."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close
from triton.runtime.interpreter import InterpreterBuilder

import harken
from harken import functional as F
from harken.functional.gpu_checks import only_kernels
from harken.testing import awkward, speechlike
from support.paths import random_graph
from support.races import Watcher

interpreted_only = pytest.mark.skipif(torch.cuda.is_available(), reason="needs the interpreter")


def both_ways(gpu, function, *inputs):
    """Results and gradients by the GPU's kernels, and by the definitions."""
    found = []
    for kernels, device in ((F.GPU_KERNELS, gpu), ((), "cpu")):
        own = [x.detach().to(device).requires_grad_(x.is_floating_point()) for x in inputs]
        with only_kernels(kernels):
            result = function(*own)
        weights = torch.arange(result.numel(), device=device).view_as(result).sin()
        gradients = torch.autograd.grad(result, [x for x in own if x.requires_grad], weights)
        found.append([x.detach().cpu() for x in (result, *gradients)])
    return found


@pytest.mark.parametrize("kernel", F.GPU_KERNELS)
def test_in_float32_each_passes_its_trial_without_a_race(gpu, kernel, monkeypatch):
    watcher = Watcher(monkeypatch)
    difference, problem = F.check_gpu_kernel(kernel, gpu, torch.float32)
    assert problem is None
    assert 0 < difference < 1e-4
    assert not watcher.problems
    assert watcher.accesses or gpu.type == "cuda"


@pytest.mark.parametrize("kernel", [name for name in F.GPU_KERNELS if "high order" not in name])
def test_in_float64_each_passes_its_trial(gpu, kernel):
    assert F.check_gpu_kernel(kernel, gpu, torch.float64).difference < 2e-6


@interpreted_only
def test_a_missing_barrier_would_be_seen(gpu, monkeypatch):
    watcher = Watcher(monkeypatch)
    monkeypatch.setattr(InterpreterBuilder, "create_barrier", lambda _: None)
    F.levinson(torch.tensor([[2.0, 1.0, 0.5]]))
    assert any("load after store with no barrier" in problem for problem in watcher.problems)


@pytest.mark.parametrize(
    "options",
    [
        {"name": "wlp", "order": 12},
        {"name": "swlp", "order": 12, "remove_dc": True},
        {"name": "mvdr", "order": 24},
        {"enhance": {"log_mmse": {"noise": "recursive", "frame_length": 0.004, "hop": 0.002}}},
    ],
    ids=["wlp", "swlp", "mvdr", "log_mmse"],
)
def test_whole_frontends_on_a_ragged_batch_of_hard_signals(gpu, options):
    frontend = harken.make_frontend(frame_length=0.007, hop=0.004, n_mels=13, **options)
    signals = awkward(176) | {"speech": speechlike(176).float()}
    wave, lengths = torch.stack([*signals.values(), torch.ones(176)]), torch.full((11,), 176)
    wave[-1, 120:], lengths[-1] = torch.nan, 120

    def features(wave, lengths):
        return frontend.to(wave.device)(wave, lengths)[0]

    (found, gradient), (expected, wanted) = both_ways(gpu, features, wave, lengths)
    assert_close(found, expected, atol=0.02, rtol=0)
    assert gradient.isfinite().all()
    assert not gradient[-1, 120:].any()
    # Elsewhere frames are alike, or lie on a floor, so that rounding picks among subgradients.
    for row in map(list(signals).index, ("quiet", "silence then speech", "speech")):
        assert (gradient[row] - wanted[row]).norm() <= 2e-3 * wanted[row].norm()


@pytest.mark.parametrize("name", ["lp", "wlp", "swlp", "mvdr"])
def test_float32_envelopes_of_real_speech_without_preemphasis(gpu, an4, name):
    analysis = harken.make_frontend(name, preemphasis=0).analysis
    wave = torch.tensor(an4.train[0].audio.read(16000))[None]
    with only_kernels(()):
        frames = analysis.framing(wave, torch.tensor([wave.shape[1]]))[0]
        frames = frames[F.frame_energy(frames)[:, 0].argsort()[:: -(-len(frames) // 8)]]
        exact = analysis.spectrum(frames.double())
    with only_kernels(F.GPU_KERNELS):
        found = analysis.spectrum(frames.to(gpu)).cpu()
    assert 10 * (found / exact).log10().abs().max() < 0.02


def test_swlp_is_stable(gpu):
    bursts = torch.randn(8, 50) * torch.randn(8, 50).mul(3).exp()
    swelling = torch.sin(torch.rand(5, 1) * 3 * torch.arange(50)) * 1.2 ** torch.arange(50)
    frames = torch.cat([bursts, swelling, torch.stack(list(awkward(50).values()))])
    with only_kernels(F.GPU_KERNELS):
        predictors = F.swlp(frames.to(gpu), 8, 1)[0].cpu().double()
    assert max(np.abs(np.roots(a)).max(initial=0) for a in predictors.numpy()) < 1


@pytest.mark.parametrize("predict", [F.wlp, F.swlp])
def test_a_callers_weights(gpu, predict):
    def joined(frames, weights):
        a, error = predict(frames, 5, weights=weights)
        return torch.cat([a, error[:, None]], 1)

    assert_close(*both_ways(gpu, joined, 30 * speechlike(3, 40), torch.rand(3, 45).double()))


def test_more_frames_than_the_programs_hold_at_once(gpu):
    def bands(r):
        return F.envelope_bands(F.levinson(r)[0], 8, torch.ones(5, 2).to(r).tril(), True)[0]

    assert_close(*both_ways(gpu, bands, torch.rand(70, 3).double() + torch.tensor([4, 0, 0])))


def test_graphs_with_dead_ends_and_no_path(gpu):
    graph = F.Graph.stack(
        [random_graph(states, 2 * states + 2, 3) for states in (2, 5, 3, 4, 4, 1)]
    )
    lengths, scores = torch.tensor([6, 5, 1, 0, 4, 3]), 30 * torch.randn(6, 6, 3).double()
    scores[~F.length_mask(lengths, 6)] = torch.nan
    for function in (F.forward_backward, F.viterbi):
        with only_kernels(F.GPU_KERNELS):
            found = function(scores.to(gpu), lengths.to(gpu), graph.to(gpu))
        with only_kernels(()):
            expected = function(scores, lengths, graph)
        assert expected.total.isinf().sum() in range(1, 5)
        assert_close(found, expected, check_device=False)
