"""Enhancement that uses the phase of complex (batch, frames, bins) spectra."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken.functional.guards import safe_divide, safe_sqrt
from harken.functional.portable import is_portable, over_frames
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
    circle = torch.stack([(2 * torch.pi * turns).cos(), (2 * torch.pi * turns).sin()], -1)
    steps = samples * torch.arange(spectrum.shape[-1], device=spectrum.device)
    steps = steps % n_fft if n_fft & (n_fft - 1) else steps & (n_fft - 1)  # the mask is far faster
    turned = circle.index_select(0, steps.flatten()).reshape(*steps.shape, 2)
    return spectrum * torch.view_as_complex(turned)


def project_phase(
    spectrum: Tensor, is_reference: Tensor, hop: int, n_fft: int, every: int = 1
) -> Tensor:
    """PEDEP: each bin's latest reference, turned on to frames 0, `every`, 2 * `every` and so on.

    The first frame is always a reference, as in Kleinschmidt 2010, Algorithm 1.
    """
    time = torch.arange(spectrum.shape[1], device=spectrum.device, dtype=torch.int32)[:, None]
    if is_portable():
        return _project_by_loop(spectrum, time * is_reference, hop, n_fft, every)
    marks = pad(time * is_reference, (0, 0, every - 1, -((spectrum.shape[1] - 1) % every)))
    latest = marks.unflatten(1, (-1, every)).amax(2).cummax(1).values
    return advance_phase(
        spectrum.gather(1, latest.long()), (time[::every] - latest).long() * hop, n_fft
    )


def _project_by_loop(spectrum: Tensor, marks: Tensor, hop: int, n_fft: int, every: int) -> Tensor:
    """ONNX has no running maximum, and cannot index complex values."""
    time = torch.arange((spectrum.shape[1] + every - 1) // every) * every
    latest = over_frames(torch.maximum, torch.zeros_like(marks[:, 0]), marks)
    latest = latest.index_select(1, time).long()
    chosen = torch.view_as_real(spectrum).gather(1, torch.stack([latest, latest], -1))
    return advance_phase(torch.view_as_complex(chosen), (time[:, None] - latest) * hop, n_fft)


def tangent_estimate(noisy: Tensor, noise: Tensor, direction: Tensor) -> Tensor:
    """Speech as the point at distance `noise` from `noisy` that best keeps to a direction.

    It is the nearer crossing of the direction's ray with that circle, or else the tangent point on
    the ray's side (Kleinschmidt 2010, section 7.4.1).
    """
    size, along = magnitude(noisy), phasor(direction)
    seen = noisy * along.conj()
    half_chord_squared = noise.square() - seen.imag.square()
    half_chord, surrounds = safe_sqrt(half_chord_squared.relu()), noise >= size
    crossing = (seen.real + _with_sign(half_chord, noise - size)) * along
    sine = safe_divide(torch.minimum(noise, size), size)
    cosine = safe_sqrt((1 - sine.square()).relu())
    tangent = noisy * torch.complex(cosine * cosine, cosine * _with_sign(sine, -seen.imag))
    crosses = surrounds | ((half_chord_squared >= 0) & (seen.real > 0))
    return where_complex(crosses, crossing, tangent)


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
    return unit * torch.complex(along, _with_sign(across, (earlier * unit.conj()).imag))


def _with_sign(size: Tensor, of: Tensor) -> Tensor:
    return torch.where(of < 0, -size, size) if is_portable() else size.copysign(of.detach())


def where_complex(condition: Tensor, chosen: Tensor, other: Tensor) -> Tensor:
    """`torch.where`, in a form that exports."""
    first, second = torch.view_as_real(chosen), torch.view_as_real(other)
    return torch.view_as_complex(torch.where(condition[..., None], first, second))
