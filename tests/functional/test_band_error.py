"""The errors of which the signal loss is made."""

import numpy as np
import pytest
import torch

from harken import functional as F

COUNTED = torch.arange(6) < torch.tensor([[6], [4]])


def spectra(seed):
    generator = torch.Generator().manual_seed(seed)
    return torch.randn(2, 2, 6, 5, 2, generator=generator, dtype=torch.float64)


@pytest.mark.parametrize("seed", range(3))
def test_the_complex_error_against_magnitudes_and_angles(seed):
    parts, wanted = spectra(seed)
    found = F.complex_error(parts, wanted, COUNTED).numpy()
    for row, frames in enumerate(COUNTED.sum(1).tolist()):
        own, other = (torch.view_as_complex(x)[row, :frames].numpy() for x in (parts, wanted))
        level = np.sqrt(np.mean(abs(other) ** 2))
        own, other = (np.sqrt(abs(x) / level) * np.exp(1j * np.angle(x)) for x in (own, other))
        expected = np.mean(abs(own - other) ** 2, 1) / 2
        assert found[row, :frames] == pytest.approx(expected, rel=3e-3)
        assert not found[row, frames:].any()


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_the_complex_error_does_not_depend_on_the_level(level):
    both = spectra(0).float()
    expected = F.complex_error(*both, COUNTED)
    torch.testing.assert_close(F.complex_error(*(level * both), COUNTED), expected)


def test_the_complex_error_has_a_gradient_even_in_silence():
    parts, wanted = spectra(0)
    assert torch.autograd.gradcheck(F.complex_error, (parts.requires_grad_(), wanted, COUNTED))
    for silent in ((0 * parts, wanted), (parts, 0 * wanted), (0 * parts, 0 * wanted)):
        (gradient,) = torch.autograd.grad(F.complex_error(*silent, COUNTED).sum(), parts)
        assert gradient.isfinite().all()
