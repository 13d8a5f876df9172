import numpy as np
import pytest
import torch
from torch.testing import assert_close

from harken import functional as F


def random_phasors(*shape):
    return torch.randn(*shape, dtype=torch.complex128)


def test_phase_compensation_equals_the_full_antisymmetric_spectrum():
    frame, offset = np.random.default_rng(0).random((2, 16))
    full, half = np.fft.fft(frame), np.r_[0, offset[1:8], 0]
    shifted = full + np.r_[half, -half[-2:0:-1]]
    expected = np.fft.ifft(np.abs(full) * np.exp(1j * np.angle(shifted))).real
    compensated = F.compensate_phase(torch.tensor(full[:9]), torch.tensor(half))
    np.testing.assert_allclose(torch.fft.irfft(compensated), expected, atol=1e-12)


def test_the_oracle_phase_recovers_the_speech_and_the_colinear_one_subtracts_magnitudes():
    speech, noise = random_phasors(2, 50)
    noisy = speech + noise
    assert_close(F.complex_subtract(noisy, noise.abs(), noise), speech)
    assert_close(
        F.complex_subtract(noisy, noise.abs(), noisy).abs(), (noisy.abs() - noise.abs()).abs()
    )


@pytest.mark.parametrize("every", [1, 4])
def test_pedep_is_algorithm_1(every):
    spectrum, only_noise = random_phasors(1, 30, 9), torch.rand(1, 30, 9) < 0.3
    projected = F.phasor(F.project_phase(spectrum, only_noise, 3, 16, every))
    for k in range(9):
        reference = 0
        for t in range(30):
            reference = t if only_noise[0, t, k] else reference
            angle = spectrum[0, reference, k].angle() + 2 * np.pi * (t - reference) * 3 * k / 16
            if t % every == 0:
                assert_close(projected[0, t // every, k], torch.exp(1j * angle))


def test_pedep_follows_a_steady_tone():
    tone = torch.cos(2 * torch.pi * 5 / 64 * torch.arange(640, dtype=torch.float64) + 1)
    spectrum = torch.fft.rfft(tone.unfold(0, 64, 7))[None]
    never = torch.zeros(spectrum.shape, dtype=torch.bool)
    assert_close(F.project_phase(spectrum, never, 7, 64)[..., 5], spectrum[..., 5])


def circle(noisy, noise):
    return noisy[:, None] + noise[:, None] * torch.exp(1j * torch.linspace(0, 2 * np.pi, 20001))


def test_the_tangent_method_takes_the_smallest_point_nearest_in_phase():
    (noisy, direction), noise = random_phasors(2, 200), torch.rand(200, dtype=torch.float64)
    estimate, points = F.tangent_estimate(noisy, noise, direction), circle(noisy, noise)
    off, own = (points / direction[:, None]).angle().abs(), (estimate / direction).angle().abs()
    assert_close((estimate - noisy).abs(), noise)
    assert (own < off.amin(1) + 1e-6).all()
    outside = noise < noisy.abs()
    assert (estimate.abs().square() < noisy.abs().square() - noise.square() + 1e-9)[outside].all()
    assert 20 < (own < 1e-9).sum() < 180


def test_the_intersection_method_keeps_the_earlier_magnitude_where_it_can():
    speech, noise = random_phasors(2, 200)
    noisy = speech + noise
    assert_close(F.intersection_estimate(noisy, noise.abs(), speech), speech)
    out_of_reach = F.intersection_estimate(noisy, noise.abs(), 1e3 * speech)
    assert_close(out_of_reach, F.complex_subtract(noisy, noise.abs(), noisy))
