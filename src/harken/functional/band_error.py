"""How far enhanced speech is from the speech that is wanted."""

from torch import Tensor

from harken.functional.guards import safe_divide
from harken.functional.noise import chosen_mean


def compressed_error(power: Tensor, wanted: Tensor, counted: Tensor) -> Tensor:
    """The (batch, frames) mean squared error of (batch, frames, bands) powers, at their 8th root.

    That is near to the logarithm which recognisers take, but cares little for what is inaudible.
    Powers count against the utterance's own spectrum, flattened half way, so that weak bands
    matter too and the level does not. Frames that (batch, frames) `counted` leaves out give zero.
    """
    spectrum = chosen_mean(wanted, counted)
    level = spectrum.mean(-1, keepdim=True)
    scale = safe_divide(level.new_ones(()), spectrum.sqrt() * level.sqrt() + 1e-4 * level)
    own, other = ((x * scale + 1e-6).sqrt().sqrt().sqrt() for x in (power, wanted))
    return (own - other).square().mean(-1) * counted


def complex_error(parts: Tensor, wanted: Tensor, counted: Tensor) -> Tensor:
    """The (batch, frames) mean squared error of (batch, frames, bins, 2) complex spectra.

    Each bin keeps its phase, and has the square root of its magnitude. So, unlike an error of
    powers, this one counts a bin as wrong where the noise has turned its phase. The level does not
    matter, and frames that (batch, frames) `counted` leaves out give zero.
    """

    def power(spectrum: Tensor) -> Tensor:
        real, imaginary = spectrum.unbind(-1)
        return real * real + imaginary * imaginary

    def compressed(spectrum: Tensor, its_power: Tensor) -> Tensor:
        return spectrum * (its_power * scale + 1e-4).rsqrt().sqrt()[..., None]

    wanted_power = power(wanted)
    level = chosen_mean(wanted_power, counted).mean(-1, keepdim=True)
    scale = safe_divide(level.new_ones(()), level)
    own, other = compressed(parts, power(parts)), compressed(wanted, wanted_power)
    return (power(own - other) * scale).mean(-1) * counted / 2
