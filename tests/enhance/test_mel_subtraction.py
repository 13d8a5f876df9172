import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.testing import speechlike

SNR = torch.zeros(1, 1, 1, dtype=torch.float64)


def subtractor(**options):
    return harken.make_frontend(enhance={"mfns": options}).double().enhancers["mfns"]


def test_autograd_equals_kleinschmidts_a9_and_a11():
    noisy, noise, alpha, beta = torch.rand(4, 200, dtype=torch.float64)
    noisy[0], noise[0], alpha[0], beta[0] = 2, 1, 1, 0.5  # on the kink, where sign(0) = 0
    sign = torch.sign(noisy * (1 - beta) - alpha * noise)
    F.subtract_noise(noisy, noise, alpha.requires_grad_(), beta.requires_grad_()).sum().backward()
    assert set(sign.tolist()) == {-1, 0, 1}
    assert_close(alpha.grad, -noise / 2 * (1 + sign))
    assert_close(beta.grad, noisy / 2 * (1 - sign))


def test_the_whole_chain_has_kleinschmidts_jacobian():
    """His 5.16 and 5.18, times two because harken takes the log of power."""
    enhance = {"mfns": {"noise": "initial"}}
    frontend = harken.make_frontend(
        normalize="none", deltas=0, range_db=200, enhance=enhance
    ).double()
    wave, logit = (
        speechlike(1, 4000) * torch.linspace(1, 5, 4000),
        frontend.enhancers["mfns"].alpha.raw,
    )
    noisy = frontend.analysis(F.Signal(wave, torch.tensor([4000]))).values[0]
    noise, alpha = noisy[:10].mean(0), 10 * logit.detach().sigmoid()
    clean = torch.maximum(noisy - alpha * noise, 0.45 * noisy)
    by_band = (-noise / clean * (1 + torch.sign(noisy * 0.55 - alpha * noise))).sum(0)
    expected = by_band * F.dct_matrix(26, 13)[:, 3] * F.lifter_weights(13, 22)[3]
    frontend(wave)[0][..., 3].sum().backward()
    assert expected.abs().min() > 0
    assert_close(logit.grad / (alpha * (1 - alpha / 10)), expected)


@pytest.mark.parametrize(("per_band", "size"), [(True, 26), (False, 1)])
def test_static_values(per_band, size):
    enhancer = subtractor(per_band=per_band, noise="initial", noise_duration=0.01)
    bands = torch.tensor([2.0, 3.0, 10.0], dtype=torch.float64)[None, :, None].expand(1, 3, 26)
    assert enhancer.alpha().shape == enhancer.beta().shape == (size,)
    assert enhancer.enhance(bands, torch.tensor([3]), SNR)[0, :, 5].tolist() == pytest.approx(
        [0.9, 1.35, 8]
    )


def test_smoothing_averages_the_gain():
    bands, lengths = torch.rand(1, 20, 26, dtype=torch.float64), torch.tensor([20])
    gain = subtractor().enhance(bands, lengths, SNR) / bands
    smoothed = subtractor(smoothing=0.05).enhance(bands, lengths, SNR) / bands
    assert_close(smoothed[0, 9], gain[0, 7:12].mean(0))


def test_log_energy_follows_the_gain():
    wave, options = speechlike(1, 2000), {"log_energy": True, "normalize": "none"}
    halved = harken.make_frontend(
        enhance={"mfns": {"alpha": 10, "beta": 0.5, "noise_share": 1}}, **options
    )
    expected, _ = harken.make_frontend(**options)(wave / 2)
    assert_close(halved(wave)[0], expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("start", ["speech", "digital silence"])
def test_the_default_estimator_finds_the_noise_however_a_recording_starts(start):
    noise = 0.01 * torch.randn(1, 32000, dtype=torch.float64)
    wave = noise + 10 * speechlike(1, 32000) * (torch.arange(32000) < 16000)
    if start == "digital silence":
        wave[:, :8000] = 0
    frontend, lengths = harken.make_frontend(enhance="mfns"), torch.tensor([32000])
    truth = frontend.analysis(F.Signal(noise, lengths)).values.mean(1, keepdim=True)
    estimate = frontend.enhancers["mfns"].noise(*frontend.analysis(F.Signal(wave, lengths))[:2])
    assert_close(estimate, truth, rtol=0.35, atol=0)
