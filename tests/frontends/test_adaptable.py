"""Warps, learnable settings, trajectory smoothing, and variants that share their work."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.data import read_batch
from harken.frontends import FRONTENDS, make_variant, run_variants
from harken.frontends.presets import PRESETS
from harken.testing import speechlike

METHODS = [name for name in FRONTENDS if name not in PRESETS]
STATIC = {"normalize": "none", "deltas": 0, "range_db": 200}


@pytest.mark.parametrize("name", ["mfcc", "swlp", "mvdr", "warped_mvdr"])
def test_subframes_average_the_cepstra_of_a_faster_front_end(backend, name):
    wave = speechlike(1, 3000)
    smoothed, _ = harken.make_frontend(name, subframes=5, **STATIC)(wave)
    fast, _ = harken.make_frontend(name, hop=0.002, **STATIC)(wave)
    assert_close(smoothed[0], fast[0, : 5 * smoothed.shape[1]].unflatten(0, (-1, 5)).mean(1))


@pytest.mark.parametrize("name", METHODS)
def test_the_warp_makes_a_longer_vocal_tract_look_like_a_shorter_one(name):
    def vowel(scale):
        hertz = torch.fft.rfftfreq(16000, 1 / 16000)
        shape = sum(1 / (1 + ((hertz * scale - f) / 120) ** 2) for f in (600, 1500, 2600))
        noise = torch.randn(16000, generator=torch.Generator().manual_seed(0))
        return torch.fft.irfft(torch.fft.rfft(noise) * (shape + 0.02))[None]

    def distance(warp):
        warped, _ = harken.make_frontend(name, vtl_warp=warp, **STATIC)(vowel(1.12))
        return (warped - target).mean(1)[0, 1:].norm()

    target, _ = harken.make_frontend(name, **STATIC)(vowel(1))
    assert distance(1.12) < 0.5 * distance(1.0)


@pytest.mark.parametrize("factor", [0.7, 1.0, 1.4])
def test_the_warp_is_monotonic_and_keeps_both_ends(factor):
    warped = F.vocal_tract_warp(torch.linspace(0, 1, 101), factor)
    assert warped[[0, 50, 100]].tolist() == pytest.approx([0, factor / 2, 1])
    assert (warped.diff() > 0).all()


@pytest.mark.parametrize("what", ["preemphasis", "edges", "vtl_warp", "ste_window"])
def test_a_learnable_setting_starts_as_the_fixed_one_and_gets_a_gradient(what):
    wave, learnable = speechlike(1, 2000), harken.make_frontend("wlp", **{f"learn_{what}": True})
    features, _ = learnable(wave)
    assert_close(features, harken.make_frontend("wlp")(wave)[0], atol=1e-3, rtol=0)
    features.square().sum().backward()
    (parameter,) = learnable.parameters()
    assert parameter.grad.any()


def test_backprop_finds_the_settings_behind_given_features():
    wave, truth = speechlike(1, 4000).float(), {"vtl_warp": 1.08, "preemphasis": 0.9}
    target, _ = harken.make_frontend(**truth, **STATIC)(wave)
    frontend = harken.make_frontend(learn_vtl_warp=True, learn_preemphasis=True, **STATIC)
    optimizer = torch.optim.Adam(frontend.parameters(), 0.08)
    for _ in range(120):
        optimizer.zero_grad()
        (frontend(wave)[0] - target).square().mean().backward()
        optimizer.step()
    assert frontend.analysis.filterbank.vtl_warp().item() == pytest.approx(1.08, abs=0.005)
    assert frontend.analysis.framing.preemphasis().item() == pytest.approx(0.9, abs=0.01)


def test_learned_edges_stay_in_order_and_in_range():
    filterbank = harken.make_frontend(learn_edges=True).analysis.filterbank
    torch.nn.init.normal_(filterbank.gaps.raw, std=100)
    edges = filterbank.current_edges()
    assert (edges.diff() > 0).all()
    assert edges[[0, -1]].tolist() == pytest.approx([20, 8000])


@pytest.mark.parametrize("name", ["mvdr", "warped_mvdr", "swlp", "plp"])
def test_variants_together_equal_variants_alone(backend, name):
    frontend, wave = harken.make_frontend(name, enhance=["psc", "mfns"]), speechlike(2, 2000)
    torch.nn.init.normal_(frontend.enhancers["mfns"].alpha.raw)
    changes = [{}, {"order": 5}, {"order": 9, "vtl_warp": 1.1}, {"order": 5, "preemphasis": 0.5}]
    variants, lengths = [make_variant(frontend, c) for c in changes], torch.tensor([2000, 1500])
    with torch.no_grad():
        together = dict(run_variants(variants, F.Signal(wave, lengths)))
        assert_close(variants[0](wave), frontend(wave))
        for index, variant in enumerate(variants):
            assert_close(F.zero_padding(*together[index][:2]), variant(wave, lengths)[0])


def test_a_grid_of_orders_and_warps_correlates_each_frame_once(monkeypatch):
    calls, correlate = [], F.autocorrelation
    monkeypatch.setattr(F, "autocorrelation", lambda *a: calls.append(a[1]) or correlate(*a))
    frontend = harken.make_frontend("mvdr")
    variants = [
        make_variant(frontend, {"order": o, "vtl_warp": w}) for o in (20, 70) for w in (0.9, 1)
    ]
    assert (
        len(list(run_variants(variants, F.Signal(torch.randn(1, 900), torch.tensor([900]))))) == 4
    )
    assert calls == [70]


@pytest.mark.parametrize("name", ["lp", "wlp", "swlp", "mvdr", "warped_mvdr"])
@pytest.mark.parametrize("preemphasis", [0, 0.97])
def test_float32_envelopes_are_within_a_tenth_of_a_decibel(an4, name, preemphasis):
    analysis = harken.make_frontend(name, preemphasis=preemphasis).analysis
    _, wave, lengths = read_batch(an4.train[::110], 16000)
    real = F.length_mask(F.frame_count(lengths, 400, 160), (wave.shape[1] - 240) // 160)
    single, double = (
        analysis.spectrum(analysis.framing(x, lengths)[real]) for x in (wave, wave.double())
    )
    assert np.percentile(10 * (single / double).log10().abs(), 99.9) < 0.1


@pytest.mark.parametrize("name", [*METHODS, "torchaudio_mfcc", "dharanipragada_rao"])
def test_compiles_to_one_graph(backend, name):
    torch.compiler.reset()
    order = {"order": 4} if hasattr(FRONTENDS[name].options, "order") else {}
    frontend, results = harken.make_frontend(name, **order), []
    for run in (
        frontend,
        torch.compile(frontend, fullgraph=True, backend="aot_eager" if name == "swlp" else "eager"),
    ):
        wave = speechlike(2, 1200).requires_grad_()
        features, _ = run(wave, torch.tensor([1200, 900]))
        results.append((features, *torch.autograd.grad(features.square().sum(), wave)))
    assert_close(*results)
