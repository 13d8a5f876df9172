import numpy as np
import pytest
import scipy.special
import torch
from torch.testing import assert_close

from harken import functional as F


@pytest.mark.parametrize("exponent", [0.5, 1.0, 2.0])
@pytest.mark.parametrize("on_noise", [True, False])
def test_generalised_subtraction_is_equation_3_3(exponent, on_noise):
    noisy, noise, alpha, beta = torch.rand(4, 100, dtype=torch.float64) + 0.01
    rest, floor = (
        noisy**exponent - alpha * noise**exponent,
        beta * (noise if on_noise else noisy) ** exponent,
    )
    expected = torch.where(rest > floor, rest, floor) ** (1 / exponent)
    assert_close(
        noisy * F.generalized_gain(noise / noisy, alpha, beta, exponent, on_noise), expected
    )


def textbook_gain(estimator, prior, posterior):
    v = prior / (1 + prior) * posterior
    if estimator == "mmse":
        bessels = (1 + v) * scipy.special.i0e(v / 2) + v * scipy.special.i1e(v / 2)
        return np.sqrt(np.pi * v) / (2 * posterior) * bessels
    return (
        prior / (1 + prior) * (np.exp(scipy.special.exp1(v) / 2) if estimator == "log_mmse" else 1)
    )


@pytest.mark.parametrize("estimator", ["wiener", "mmse", "log_mmse"])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_decision_directed_equals_ephraim_and_malah(backend, estimator, dtype):
    posterior = torch.randn(2, 40, 19, dtype=dtype).mul(4).exp()
    arguments = (torch.tensor(x, dtype=dtype) for x in (0.9, 0.03, F.estimator_series(estimator)))
    priors, estimates = F.decision_directed(posterior, *arguments)
    clean = 1
    for t, frame in enumerate(posterior.double().numpy().swapaxes(0, 1)):
        prior = np.maximum(0.9 * clean + 0.1 * np.maximum(frame - 1, 0), 0.03)
        clean = textbook_gain(estimator, prior, frame) ** 2 * frame
        np.testing.assert_allclose(priors[:, t], prior, rtol=1e-4)
        np.testing.assert_allclose(estimates[:, t], clean, rtol=1e-4)


@pytest.mark.parametrize("estimator", ["wiener", "log_mmse"])
def test_decision_directed_gradcheck(backend, estimator):
    series = torch.tensor(F.estimator_series(estimator), dtype=torch.float64)
    inputs = (torch.randn(2, 6, 3).exp(), torch.rand(2, 1, 1), torch.rand(3))
    inputs = [x.double().requires_grad_() for x in inputs]
    assert torch.autograd.gradcheck(lambda *x: F.decision_directed(*x, series), inputs)


@pytest.mark.parametrize(("size", "hop"), [(512, 160), (400, 200), (64, 7)])
@pytest.mark.parametrize("samples", [0, 1, 100, 1601])
def test_resynthesis_is_exact(size, hop, samples):
    wave, window = torch.randn(2, samples, dtype=torch.float64), F.window("periodic_hann", size)
    lengths = torch.tensor([samples, samples // 2])
    spectrum, _ = F.stft(wave, lengths, window, hop, 512)
    again = F.istft(spectrum, window, hop, 512, samples)
    assert_close(F.zero_padding(again, lengths), F.zero_padding(wave, lengths))


def test_stft_equals_torchs_away_from_the_ends():
    wave, window = torch.randn(1, 2000), torch.hann_window(256)
    spectrum, _ = F.stft(wave, torch.tensor([2000]), window, 100, 256)
    expected = torch.stft(wave, 256, 100, window=window, center=False, return_complex=True).mT
    assert_close(spectrum[:, 2 : 2 + expected.shape[1]], expected)
