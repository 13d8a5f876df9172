import math

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import torch
from torch.testing import assert_close

from harken import functional as F


def column(*values):
    return torch.tensor(values, dtype=torch.float64)[None, :, None]


def test_initial_frames_skip_digital_silence():
    assert F.initial_noise(column(0, 0, 2, 4, 90), torch.tensor([5]), 2).item() == 3


def test_quietest_frames_may_lie_anywhere_but_not_in_silence_or_padding():
    values = column(50, 0, 3, 70, 1, 0.1)
    assert F.quietest_noise(values, torch.tensor([5]), 0.5).item() == 2


def test_ungated_recursion_is_a_one_pole_filter(backend):
    values, start = torch.rand(2, 30, 3, dtype=torch.float64), torch.rand(2, 1, 3).double()
    expected, _ = scipy.signal.lfilter([0.1], [1, -0.9], values, axis=1, zi=0.9 * start.numpy())
    np.testing.assert_allclose(F.recursive_noise(values, start, 0.9, math.inf), expected)


def test_the_gate_holds_the_estimate_through_speech_and_silence(backend):
    estimate = F.recursive_noise(column(3, 100, 0, 4), column(1), memory=0.5, gate=5.0)
    assert_close(estimate, column(2, 2, 2, 3))


def test_recursion_gradcheck(backend):
    inputs = [torch.rand(2, n, 3, dtype=torch.float64).add(0.1).requires_grad_() for n in (9, 1)]
    assert torch.autograd.gradcheck(lambda *x: F.recursive_noise(*x, 0.8, 1.5), inputs)


@pytest.mark.parametrize("width", [1, 2, 5, 40])
def test_sliding_mean_equals_slicing(width):
    values, lengths = torch.randn(2, 12, 3), torch.tensor([12, 7])
    means = F.sliding_mean(values, lengths, width)
    for row, length in enumerate(lengths.tolist()):
        for t in range(length):
            first = t - width // 2
            assert_close(
                means[row, t], values[row, max(0, first) : min(length, first + width)].mean(0)
            )


@pytest.mark.parametrize("window", [1, 4, 7, 50])
def test_minimum_statistics_equal_scipys_filter(window):
    values = torch.rand(1, 30, 3, dtype=torch.float64) + 0.1
    expected = scipy.ndimage.minimum_filter1d(values, window, axis=1, mode="nearest")
    np.testing.assert_allclose(F.minimum_noise(values, torch.tensor([30]), 1, window), expected)


def test_the_histogram_follows_the_commonest_level_past_speech_dips_and_silence():
    levels = torch.cat([torch.full((90,), 1.0), torch.full((90,), 8.0)])
    levels[::5], levels[1::7], levels[:20] = 300, 0.01, 0
    estimate = F.histogram_noise(levels[None, :, None], torch.tensor([180]), 1, 60)[0, :, 0]
    assert_close(estimate[:60], torch.ones(60))
    assert_close(estimate[120:], torch.full((60,), 8.0))


def test_the_snr_estimate_is_mean_power_over_noise_power():
    values = column(0, *[1.0] * 5, *[math.sqrt(199)] * 5, 1e6)
    assert F.estimate_snr(values, torch.tensor([11])).item() == pytest.approx(20)


def test_a_share_of_zero_chooses_no_frame():
    assert not F.quietest_noise(torch.rand(1, 9, 3) + 1, torch.tensor([9]), 0.0).any()
