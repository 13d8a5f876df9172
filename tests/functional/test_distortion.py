import numpy as np
import torch
from torch.testing import assert_close

from harken import functional as F
from harken.training.weighted.phone_distortion import (
    cluster_phones,
    distortion_histograms,
    histogram_weights,
)


def test_predictability_against_loops_and_on_a_period():
    wave = torch.randn(1, 400, dtype=torch.float64)
    x, expected = wave[0].numpy(), []
    for start in range(120, 400, 40):
        now = x[start : start + 40]
        highest = max(now @ x[start - lag : start - lag + 40] for lag in range(40, 121))
        expected.append(np.log(highest / (now @ now)))
    assert_close(F.long_term_predictability(wave, 40)[0, 3:].numpy(), np.array(expected))
    periodic = F.long_term_predictability(wave[:, :70].repeat(1, 8), 40)[0, 3:]
    assert_close(periodic, torch.zeros_like(periodic))


def test_the_measures_against_their_equations():
    own, other = torch.randn(2, 1, 50, 40, dtype=torch.float64) * 1e4
    a, b = (np.log(np.abs(np.fft.rfft(x.numpy(), 64)) ** 2) for x in (own, other))
    rlsd = F.relative_log_spectral_distortion(own, other).numpy()
    assert_close(rlsd, np.abs((a - b) / a).mean(-1), atol=1e-3, rtol=0)
    ones, lengths = own.sign(), torch.tensor([50])
    coded = torch.cat([other[..., :1], 1.5 * ones[..., 1:]], -1)
    assert_close(
        F.cepstral_distortion(ones, coded, lengths), torch.full((1, 50), 0.25 / 1.1).double()
    )
    points = torch.linspace(-1, 4, 21)
    ramp = F.piecewise_linear(points, torch.tensor([0.0, 2.0]), torch.tensor([0.9, 0.2]))
    assert_close(ramp, torch.tensor(np.interp(points, [0, 2], [0.9, 0.2])).float())


def test_phones_cluster_by_their_distortion_and_the_worse_get_more_weight():
    phones = torch.arange(6).repeat(2000)
    values = torch.randn(len(phones)) + 5 * (phones % 2)
    labels, histograms = cluster_phones(distortion_histograms(phones, values, 6)[0], 2)
    assert (labels == labels[0]).tolist() == [True, False] * 3
    low, high = histogram_weights(histograms)[labels[:2]]
    assert 0.15 < low < 0.35
    assert 0.65 < high < 0.85
