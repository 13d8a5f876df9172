"""Enhancement that uses the phase of complex (batch, frames, bins) spectra."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.guards import safe_divide, safe_sqrt
from harken.functional.stft import LEAST_MAGNITUDE, magnitude


def phasor(spectrum: Tensor) -> Tensor:
    """The spectrum at unit magnitude, and zero where it has no phase."""
    size = magnitude(spectrum)
    return spectrum * (size.sign() / size.clamp_min(LEAST_MAGNITUDE))


def compensate_phase(noisy: Tensor, offset: Tensor) -> Tensor:
    """Phase spectrum compensation (Kleinschmidt 2010, 3.11).

    A real offset is added to each bin and taken from its mirror image. The two keep their
    magnitude, and cancel in the synthesis as far as the offset has turned them apart.
    """
    return magnitude(noisy) * (phasor(noisy + offset) + phasor(noisy - offset)) / 2


def complex_subtract(noisy: Tensor, noise: Tensor, direction: Tensor) -> Tensor:
    """Subtract noise magnitudes at the phase of `direction` (Kleinschmidt 2010, 7.3).

    The noisy spectrum as the direction gives the colinear form, and the true noise the oracle.
    """
    return noisy - noise * phasor(direction)


def advance_phase(spectrum: Tensor, samples: Tensor | int, n_fft: int) -> Tensor:
    """Turn each bin on as its centre frequency would in `samples` (Kleinschmidt 2010, 7.4)."""
    turns = torch.arange(n_fft, device=spectrum.device, dtype=spectrum.real.dtype) / n_fft
    circle = torch.polar(torch.ones_like(turns), 2 * torch.pi * turns)
    steps = samples * torch.arange(spectrum.shape[-1], device=spectrum.device)
    steps = steps % n_fft if n_fft & (n_fft - 1) else steps & (n_fft - 1)  # the mask is far faster
    return spectrum * circle.index_select(0, steps.flatten()).reshape(steps.shape)


def project_phase(
    spectrum: Tensor, is_reference: Tensor, hop: int, n_fft: int, every: int = 1
) -> Tensor:
    """PEDEP: each bin's latest reference, turned on to frames 0, `every`, 2 * `every` and so on.

    The first frame is always a reference, as in Kleinschmidt 2010, Algorithm 1.
    """
    time = torch.arange(spectrum.shape[1], device=spectrum.device, dtype=torch.int32)[:, None]
    marks = pad(time * is_reference, (0, 0, every - 1, -((spectrum.shape[1] - 1) % every)))
    latest = marks.unflatten(1, (-1, every)).amax(2).cummax(1).values
    return advance_phase(
        spectrum.gather(1, latest.long()), (time[::every] - latest).long() * hop, n_fft
    )


def tangent_estimate(noisy: Tensor, noise: Tensor, direction: Tensor) -> Tensor:
    """Speech as the point at distance `noise` from `noisy` that best keeps to a direction.

    It is the nearer crossing of the direction's ray with that circle, or else the tangent point on
    the ray's side (Kleinschmidt 2010, section 7.4.1).
    """
    size, along = magnitude(noisy), phasor(direction)
    seen = noisy * along.conj()
    half_chord_squared = noise.square() - seen.imag.square()
    half_chord, surrounds = safe_sqrt(half_chord_squared.relu()), noise >= size
    crossing = (seen.real + half_chord.copysign((noise - size).detach())) * along
    sine = safe_divide(torch.minimum(noise, size), size)
    cosine = safe_sqrt((1 - sine.square()).relu())
    tangent = noisy * torch.complex(cosine * cosine, cosine * sine.copysign(-seen.imag.detach()))
    crosses = surrounds | ((half_chord_squared >= 0) & (seen.real > 0))
    return torch.where(crosses, crossing, tangent)


def intersection_estimate(noisy: Tensor, noise: Tensor, earlier: Tensor) -> Tensor:
    """Speech as the point at distance `noise` from `noisy` with the magnitude of `earlier`.

    Of two such points, the one nearer in phase; with none, the colinear result (Kleinschmidt 2010,
    section 7.4.1).
    """
    size, unit, radius = magnitude(noisy), phasor(noisy), magnitude(earlier)
    along = (size + safe_divide(radius - noise, size) * (radius + noise)) / 2
    meets = (radius > (size - noise).abs()) & (radius < size + noise)
    along = torch.where(meets, along, size - noise)
    across = safe_sqrt(torch.where(meets, radius.square() - along.square(), 0).relu())
    return unit * torch.complex(along, across.copysign((earlier * unit.conj()).imag.detach()))
