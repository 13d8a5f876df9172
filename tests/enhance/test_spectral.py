import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.enhance import SNR_KNOTS, Bounded
from harken.enhance.spectral import Observation
from harken.frontends import FRONTENDS
from harken.testing import speechlike

ON_AUDIO = [
    "subtraction",
    "kamath",
    "mbss",
    "wiener",
    "mmse",
    "log_mmse",
    "psc",
    "css",
    "streaming",
]


def enhancer(name, **options):
    return harken.make_frontend(enhance={name: options}).double().enhancers[name]


def observation(magnitude, noise):
    frames, snr = torch.tensor([magnitude.shape[1]]), noise.new_zeros(1, 1, 1)
    return Observation(magnitude + 0j, magnitude, noise, frames, snr, magnitude + 0j)


@pytest.mark.parametrize("name", [*ON_AUDIO, "mfns"])
def test_enhancement_raises_the_snr_of_speech_in_white_noise(digits, name):
    clean = torch.from_numpy(digits.test[0].audio.read(16000))[None]
    noise = torch.randn_like(clean) * clean.std()
    enhanced = harken.make_frontend(enhance=name).enhance_audio(clean + noise)
    assert 20 * torch.log10(noise.norm() / (enhanced - clean).norm()) > 1.5


@pytest.mark.parametrize(
    "enhance",
    [
        {"subtraction": {"alpha": 0, "floor": "noisy"}},
        {"mbss": {"alpha": 0}},
        {"psc": {"strength": 0}},
        {"css": {"alpha": 0}},
        {"mfns": {"alpha": 0}},
    ],
)
def test_with_nothing_to_subtract_the_audio_comes_back(enhance):
    wave = speechlike(1, 3000)
    assert_close(harken.make_frontend(enhance=enhance).enhance_audio(wave), wave, atol=1e-5, rtol=0)


@pytest.mark.parametrize("frontend", FRONTENDS)
def test_every_front_end_passes_gradients_to_an_enhancer_of_audio(frontend):
    chain = harken.make_frontend(frontend, enhance="log_mmse")
    chain(speechlike(1, 3000))[0].square().sum().backward()
    assert all(p.grad.any() and p.grad.isfinite().all() for p in chain.enhancers.parameters())


def test_kamath_is_equations_3_4_and_3_5():
    noise = torch.rand(1, 1, 257, dtype=torch.float64) + 0.5
    noisy = (torch.rand(1, 30, 257, dtype=torch.float64) + 0.1) * torch.logspace(-0.5, 1.5, 30)[
        :, None
    ]
    enhanced = enhancer("kamath").enhance(observation(noisy, noise)).abs()[0].detach().numpy()
    hertz, y, d = np.linspace(0, 8000, 257), noisy[0].numpy() ** 2, noise[0].numpy() ** 2
    for low, high, delta in ((-1, 1000, 1), (1000, 6000, 2.5), (6000, 8000, 1.5)):
        band = (hertz > low) & (hertz <= high)
        snr = 10 * np.log10(y[:, band].sum(1, keepdims=True) / d[:, band].sum())
        alpha = np.select([snr < -5, snr > 20], [4.75, 1], 4 - 3 / 20 * snr)
        rest = y[:, band] - alpha * delta * d[:, band]
        np.testing.assert_allclose(
            enhanced[:, band] ** 2, np.where(rest > 0, rest, 0.35 * y[:, band]), atol=1e-4
        )


def test_the_mel_multiband_rule_has_the_gradient_of_equation_5_12():
    stage, noise = enhancer("mbss"), torch.rand(1, 1, 257, dtype=torch.float64) + 0.1
    noisy = observation(torch.full((1, 1, 257), 9.0, dtype=torch.float64), noise)
    stage.enhance(noisy).abs().square().sum().backward()
    edges, hertz = torch.tensor(stage.layout.band_edges), torch.linspace(0, 8000, 257)
    covers = (edges[:-2, None] < hertz) & (hertz < edges[2:, None])
    expected = -(covers * noise[0].square() / covers.sum(0).clamp_min(1)).sum(1)
    assert_close(stage.alpha.raw.grad[1:-1] / 0.9, expected[1:-1], atol=1e-5, rtol=0)


def test_values_by_snr_are_interpolated_and_held():
    beta = Bounded(0.5, 0, 1, by_snr=True)
    beta.assign([[0.1], [0.3], [0.9]])
    snr = torch.tensor([-50, sum(SNR_KNOTS[:2]) / 2, SNR_KNOTS[1], 99])[:, None, None]
    assert beta(snr).flatten().tolist() == pytest.approx([0.1, 0.2, 0.3, 0.9])


def test_released_values_keep_their_place_and_may_then_leave_the_range():
    alpha = Bounded(1.0, 0, 10)
    alpha.release()
    assert alpha().item() == pytest.approx(1)
    alpha.assign(-2.0)
    twin = Bounded(1.0, 0, 10)
    twin.load_state_dict(alpha.state_dict())
    assert twin().item() == -2


@pytest.mark.parametrize("name", ["subtraction", "log_mmse"])
@pytest.mark.parametrize("start", ["speech", "digital silence"])
def test_the_default_estimate_works_however_a_recording_starts(name, start):
    noise = 0.01 * torch.randn(1, 32000, dtype=torch.float64)
    speech = 10 * speechlike(1, 32000) * (torch.arange(32000) < 16000)
    wave = (speech + noise) * (torch.arange(32000) >= (8000 if start == "digital silence" else 0))
    enhanced = harken.make_frontend(enhance=name).enhance_audio(wave)
    assert enhanced[:, 20000:].norm() < 0.7 * noise[:, 20000:].norm()
    assert (
        F.safe_divide((enhanced - speech)[:, 9000:15000].norm(), speech[:, 9000:15000].norm()) < 0.1
    )
