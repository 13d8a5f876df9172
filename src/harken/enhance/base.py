"""What every enhancement stage has in common."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import Options
from harken.enhance.clean_speech import CleanSpeech
from harken.enhance.noise_estimation import NoiseOptions
from harken.enhance.tables import WithTables
from harken.enhance.windows import Process, in_windows

Domain = Literal["waveform", "bands", "mixture", "features"]
# The sets of pretrained weights. Whisper minds damaged speech more than other recognisers do.
MaskWeights = Literal["general", "whisper"]

# Between these estimates, in dB, enhancers that depend on the SNR step aside.
CLEAN_SNR = (22.0, 28.0)


@dataclass(frozen=True)
class Layout:
    """What an enhancer may know about the front-end that it joins."""

    sample_rate: int
    hop: float
    band_edges: tuple[float, ...]  # in hertz: band i runs from edge i to edge i + 2
    dims: int
    clean_speech: CleanSpeech
    skip_pauses: bool = False
    mask_weights: MaskWeights = "general"

    @property
    def band_centres(self) -> tuple[float, ...]:
        return self.band_edges[1:-1]

    @property
    def bands(self) -> int:
        return len(self.band_edges) - 2

    def frames(self, seconds: float) -> int:
        return max(1, round(seconds / self.hop))


class Enhancer(WithTables):
    """A stage that maps a `Signal` to a better one, at the place that `domain` names.

    A subclass sets `domain` to "waveform", "bands" or "features", and defines `forward`. Tuning
    trains its parameters.

    Args:
        options: Of the class that `options_type` names.
        layout: The sample rate, hop, bands and size of features of the front-end that it joins.

    >>> class Louder(Enhancer):
    ...     domain = "waveform"
    ...     def forward(self, signal):
    ...         return signal.with_audio(2 * signal.values)
    """

    domain: ClassVar[Domain]
    options_type: ClassVar[type[Options]] = Options
    # One with many weights learns them in small steps, from much speech in fresh noise.
    is_network = False
    is_frozen = False  # tuning leaves its parameters alone

    def __init__(self, options: Any, layout: Layout) -> None:
        super().__init__()
        self.options = options
        self.layout = layout

    def in_windows(self, process: Process, signal: F.Signal) -> tuple[Tensor, Tensor]:
        """`process` on each utterance, or on each few seconds of a longer recording."""
        layout, options = self.layout, self.options
        per_second = layout.sample_rate if self.domain == "waveform" else 1 / layout.hop
        opening = options.opening if isinstance(options, NoiseOptions) else 0
        return in_windows(process, signal.values, signal.lengths, signal.snr, per_second, opening)

    def telling(self, magnitudes: Tensor, lengths: Tensor, hop: float | None = None) -> Tensor:
        """The magnitudes that estimates go by. Pauses that are skipped become digital silence."""
        if not self.layout.skip_pauses:
            return magnitudes
        return magnitudes * F.speech_frames(magnitudes, lengths, hop or self.layout.hop)

    def unless_clean(self, given: Tensor, enhanced: Tensor, snr: Tensor) -> Tensor:
        """With `by_snr`, fade to what was given as the audio becomes clean."""
        if not getattr(self.options, "by_snr", False):
            return enhanced
        low, high = CLEAN_SNR
        share = ((high - snr) / (high - low)).clamp(0, 1)
        return torch.lerp(given, enhanced, share if given.dim() == 3 else share[:, 0])


class BandEnhancer(Enhancer):
    """An enhancer of mel band magnitudes. A frame's energy follows that of its bands.

    A subclass defines `enhance`, on (batch, frames, bands) magnitudes and a (batch, 1, 1) estimate
    of the SNR in decibels.

    >>> class Compress(BandEnhancer):
    ...     def enhance(self, magnitudes, lengths, snr):
    ...         return F.safe_sqrt(magnitudes)
    """

    domain = "bands"

    def enhance(self, magnitudes: Tensor, lengths: Tensor, snr: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, signal: F.Signal) -> F.Signal:
        noisy, amplitude = signal.values, signal.amplitude
        enhanced, snr = self.in_windows(self._process, signal)
        if amplitude is not None:
            kept, whole = (x.norm(dim=-1, keepdim=True) for x in (enhanced, noisy))
            amplitude = amplitude * F.safe_divide(kept, whole)
        return signal._replace(values=enhanced, amplitude=amplitude, snr=snr)

    def _process(self, noisy: Tensor, lengths: Tensor, snr: Tensor | None) -> tuple[Tensor, Tensor]:
        snr = F.estimate_snr(self.telling(noisy, lengths), lengths) if snr is None else snr
        return self.unless_clean(noisy, self.enhance(noisy, lengths, snr), snr), snr
