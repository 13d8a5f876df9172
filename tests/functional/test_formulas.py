"""The formulas of docs/formulas.md, transcribed into NumPy.

The predictors, the scaling of their envelopes and the definition of MVDR are in `support.dense`.
"""

import numpy as np
import pytest
import scipy.integrate
import torch
from numpy.testing import assert_allclose

import harken
from harken import functional as F
from harken.enhance import Bounded
from harken.testing import speechlike
from support import dense

K = 512
OMEGA = 2 * np.pi * np.arange(K // 2 + 1) / K


def transform(values, omega=OMEGA):
    return np.exp(-1j * np.outer(omega, np.arange(len(values)))) @ values


def mvdr_denominator(a):
    p, i = len(a) - 1, np.arange(len(a))
    return (transform(a) * transform((p + 1 - 2 * i) * a).conj()).real


def scattered(bounded, low, high):
    """Gives each value a random theta, and returns the values that the formula makes of them."""
    theta = bounded.raw.detach().normal_().sub_(1).numpy()
    return low + (high - low) / (1 + np.exp(-theta))


def quietest_fifth(y):
    assert len(y) % 5 == 0
    return y[np.argsort(y.sum(1))[: len(y) // 5]].mean(0)


def test_mvdr_from_the_predictor():
    x = speechlike(400)
    a, error = dense.lpc(x.numpy(), 60)
    assert_allclose(F.mvdr_spectrum(x, 60, K), error / mvdr_denominator(a), rtol=1e-8)


def test_the_floors_of_the_envelopes():
    a = np.array([1.0, -2.0, 1.0])  # both denominators are zero at the first bin
    for shape, denominator, floor in (
        (F.all_pole_spectrum, np.abs(transform(a)) ** 2, 1e-8),
        (F.mvdr_shape, mvdr_denominator(a), 1e-12),
    ):
        expected = 1 / np.maximum(denominator, floor * denominator.max())
        assert_allclose(shape(torch.tensor(a), K), expected, rtol=1e-6)


@pytest.mark.parametrize(("all_pass", "lam"), [(None, 0.46), (0.3, 0.3)])
def test_warped_mvdr(all_pass, lam):
    x, omega = speechlike(400), np.linspace(0, np.pi, K + 1)
    phi = omega + 2 * np.arctan(lam * np.sin(omega) / (1 - lam * np.cos(omega)))
    slope = (1 - lam**2) / (1 + lam**2 - 2 * lam * np.cos(omega))
    integrand = np.abs(transform(x.numpy(), omega)) ** 2 * np.cos(np.outer(range(61), phi)) * slope
    v = dense.mvdr_of(scipy.integrate.trapezoid(integrand, omega) / np.pi, OMEGA)
    expected = v / v.max() * np.max(np.abs(transform(x.numpy())) ** 2)
    envelope = harken.make_frontend("warped_mvdr", all_pass=all_pass).analysis.spectrum
    assert_allclose(envelope(x), expected, rtol=1e-7)


@pytest.mark.parametrize("floor", ["noise", "noisy"])
@torch.no_grad()
def test_spectral_subtraction_from_audio_to_audio(floor):
    frontend = harken.make_frontend(enhance={"subtraction": {"floor": floor}}).double()
    stage = frontend.enhancers["subtraction"]
    alpha, beta = (
        np.interp(np.linspace(0, 8000, len(OMEGA)), stage.layout.band_centres, values)
        for values in (scattered(stage.alpha, 0, 10), scattered(stage.beta, 0, 1))
    )
    gamma = scattered(stage.exponent, 0.25, 3)
    wave, window = speechlike(1, 4320), F.window("periodic_hann", 512)
    spectrum = F.stft(wave, torch.tensor([4320]), window, 160, K)[0][0].numpy()
    y, d = np.abs(spectrum), quietest_fifth(np.abs(spectrum))
    y, d = (np.maximum(own, 1e-5 * y.max()) for own in (y, d))
    least = beta * (d if floor == "noise" else y) ** gamma
    s = np.maximum(y**gamma - alpha * d**gamma, least) ** (1 / gamma)
    expected = F.istft(torch.tensor(spectrum * s / y)[None], window, 160, K, 4320)
    assert_allclose(frontend.enhance_audio(wave), expected, atol=1e-7)


def test_the_guards_of_the_spectral_gain():
    y, d = np.array([1.0, 1e-9, 0.5, 0.1]), np.array([1e-9, 1e-9, 0.1, 0.5])
    ratio = F.noise_ratio(*(torch.tensor(own)[None, None] for own in (y, d)), torch.tensor([1]))
    y, d = np.maximum(y, 1e-5), np.maximum(d, 1e-5)
    expected = np.maximum((y**2 - 0.5 * d**2) / y**2, 1e-12) ** (1 / 2)
    gain = F.generalized_gain(ratio, torch.tensor(0.5), torch.tensor(0.0), 2.0, True)
    assert_allclose(gain.flatten(), expected, rtol=1e-12)


@pytest.mark.parametrize("filter_input", ["magnitude", "power"])
@pytest.mark.parametrize("smoothing", [0, 0.05])
@torch.no_grad()
def test_mel_subtraction_from_audio_to_bands(filter_input, smoothing):
    enhance = {"mfns": {"smoothing": smoothing}}
    frontend = harken.make_frontend(filter_input=filter_input, enhance=enhance).double()
    stage, wave = frontend.enhancers["mfns"], speechlike(1, 4240)
    alpha, beta = scattered(stage.alpha, 0, 10), scattered(stage.beta, 0, 1)
    p = np.abs(np.fft.rfft(dense.windowed_frames(wave[0].numpy(), 16000), K)) ** 2
    f = dense.mel_filters(26, 16000, np.linspace(0, 8000, len(OMEGA)))
    y = np.sqrt(p) @ f if filter_input == "magnitude" else np.sqrt(p @ f)
    s = np.maximum(y - alpha * quietest_fifth(y), beta * y)
    if smoothing:
        s = y * [(s / y)[max(0, t - 2) : t + 3].mean(0) for t in range(len(y))]
    assert_allclose(stage(frontend.analysis(frontend.signal(wave))).values[0], s, rtol=1e-6)


@pytest.mark.parametrize(("start", "share"), [(0, 1e-6), (10, 1 - 1e-6)])
def test_a_start_on_a_limit_is_moved_inside(start, share):
    assert Bounded(start, 0, 10).raw.item() == pytest.approx(np.log(share / (1 - share)))
