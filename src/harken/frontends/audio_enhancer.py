"""A front-end's enhancers alone, from audio to audio."""

import os
from functools import partial

from numpy import ndarray
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.audio import as_recording
from harken.common.options import checked
from harken.errors import HarkenError
from harken.frontends.blocks import enhance_in_blocks
from harken.frontends.chain import Frontend, run_stages
from harken.frontends.waveform import Lengths, Waves, checked_waveform


class AudioEnhancer(nn.Module):
    """Call it on audio for as much enhanced audio, at the same rate.

    It works at its own `sample_rate`. Audio at another is resampled there and back, and so keeps
    nothing above half of that.
    """

    def __init__(self, frontend: Frontend, tuned_for: str = "") -> None:
        super().__init__()
        if not frontend.audio_stages():
            raise HarkenError(
                "Nothing would change the audio. Give a tuned model=, or an enhancer such as "
                "enhance=mask."
            )
        self.frontend, self.sample_rate, self.tuned_for = frontend, frontend.sample_rate, tuned_for

    def forward(
        self, wave: Waves, lengths: Lengths = None, sample_rate: int | None = None
    ) -> Tensor:
        """(samples,) or (batch, samples) audio to a tensor of that shape.

        A file gives (samples,), at its own rate unless `sample_rate` asks for another.
        """
        rate = checked("sample_rate", sample_rate, int | None, low=1000, high=768_000)
        if isinstance(wave, str | os.PathLike):
            rate = rate or as_recording(wave).native_rate()
        rate = rate or self.sample_rate
        alone = isinstance(wave, str | os.PathLike) or getattr(wave, "ndim", 2) == 1
        batch = wave[None] if alone and isinstance(wave, Tensor | ndarray) else wave
        given = checked_waveform(batch, lengths, rate, self.frontend.device)
        enhanced = enhance_in_blocks(partial(self.at_rate, rate), given, rate).values
        return enhanced[0] if alone else enhanced

    def at_rate(self, rate: int, signal: F.Signal) -> F.Signal:
        """All of it at once."""
        given, lengths, stages = signal.values, signal.lengths, self.frontend.audio_stages()
        if rate == self.sample_rate:
            return run_stages(stages, signal)
        own = F.resample(F.zero_padding(given, lengths), rate, self.sample_rate)
        own = run_stages(stages, F.Signal(own, -(-lengths * self.sample_rate // rate))).values
        back = F.resample(own, self.sample_rate, rate)
        return signal.with_audio(
            F.zero_padding(pad(back, (0, given.shape[1] - back.shape[1])), lengths)
        )

    @property
    def caution(self) -> str:
        """For whoever hands the audio to a recogniser."""
        origin = f"was tuned for {self.tuned_for}" if self.tuned_for else "is not tuned"
        return (
            f"This enhancer {origin}. In front of a recogniser that it was not tuned for it may "
            "raise the errors, so measure that with `harken evaluate`."
        )
