"""A front-end's enhancers alone, from audio to audio."""

import os
from functools import partial
from typing import Any, cast

import torch
from numpy import ndarray
from torch import Tensor, nn

from harken import functional as F
from harken.audio import as_recording
from harken.audio.files import CANCELLED, channels_of
from harken.common.options import checked
from harken.errors import HarkenError
from harken.frontends.blocks import enhance_in_blocks
from harken.frontends.chain import Frontend, run_stages
from harken.frontends.stream import can_stream, require_streaming
from harken.frontends.waveform import Lengths, Waves, checked_waveform


class AudioEnhancer(nn.Module):
    """Call it on audio for as much enhanced audio, at the same rate.

    It was made for its own `sample_rate`. In audio at a higher one, the band that it cannot hear
    gets the gain of the top of the band that it can.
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
        self,
        wave: Waves,
        lengths: Lengths = None,
        sample_rate: int | None = None,
        keep_channels: bool = False,
    ) -> Tensor:
        """(samples,) or (batch, samples) audio to a tensor of that shape.

        A file gives (samples,), at its own rate unless `sample_rate` asks for another. With
        `keep_channels` the rows are the channels of one recording, and all get the same gains.
        """
        rate = checked("sample_rate", sample_rate, int | None, low=1000, high=768_000)
        if isinstance(wave, str | os.PathLike):
            rate = rate or as_recording(wave).native_rate()
        rate = rate or self.sample_rate
        if keep_channels and isinstance(wave, str | os.PathLike):
            wave = [*channels_of(as_recording(wave))]
        alone = isinstance(wave, str | os.PathLike) or getattr(wave, "ndim", 2) == 1
        batch = wave[None] if alone and isinstance(wave, Tensor | ndarray) else wave
        given = checked_waveform(batch, lengths, rate, self.frontend.device)
        if keep_channels:
            given = F.Signal(F.zero_padding(*given[:2]).T[None], given.lengths.amax(0, True))
        with F.full_precision(given.values):
            enhanced = enhance_in_blocks(partial(self.at_rate, rate), given, rate).values
        enhanced = enhanced[0].T if keep_channels else enhanced
        return enhanced[0] if alone else enhanced

    def at_rate(self, rate: int, signal: F.Signal) -> F.Signal:
        """All of it at once. One recording may be shaped (1, samples, channels)."""
        if signal.values.dim() == 3:
            return self._with_channels(rate, signal)
        stages = self.frontend.audio_stages()
        if rate == self.sample_rate:
            return run_stages(stages, signal)
        # A stream has no time to resample, and the whole file is to get what a stream gets.
        if self.streams and hasattr(stages[0], "at_rate"):
            return run_stages([cast(Any, stages[0]).at_rate(rate)], signal)
        given, count = F.zero_padding(*signal[:2]), signal.values.shape[1]
        lengths = (signal.lengths * self.sample_rate + rate - 1).div(rate, rounding_mode="floor")
        heard = F.zero_padding(F.resample(given, rate, self.sample_rate), lengths)
        enhanced = run_stages(stages, F.Signal(heard, lengths)).values
        result = F.resample(enhanced, self.sample_rate, rate).narrow(1, 0, count)
        if rate > self.sample_rate and (F.is_portable() or given.numel()):
            above = given - F.resample(heard, self.sample_rate, rate).narrow(1, 0, count)
            result = result + above * F.upper_band_gain(
                heard, enhanced, self.sample_rate, rate, count
            )
        return signal.with_audio(F.zero_padding(result, signal.lengths))

    def _with_channels(self, rate: int, signal: F.Signal) -> F.Signal:
        channels = signal.values[0].T
        mixed, energies = channels.mean(0), channels.square().sum(1)
        cancel = (len(channels) * mixed).square().sum() < CANCELLED * energies.sum()
        mixed = torch.where(cancel, channels[energies.argmax()], mixed)
        enhanced = self.at_rate(rate, signal.with_audio(mixed[None])).values
        if len(channels) > 1 and len(mixed):
            enhanced = F.with_same_gains(channels, mixed, enhanced[0], rate)
        return signal.with_audio(enhanced.expand_as(channels).T[None])

    @property
    def streams(self) -> bool:
        return can_stream(self.frontend)

    def stream(self, sample_rate: int | None = None) -> Any:
        """For audio as it arrives. What `push` and `finish` give joins to what a call gives.

        `push` takes (batch, samples) audio of any length, and gives all that is ready. That lags
        by about the stream's `delay`, in samples.
        """
        rate = checked("sample_rate", sample_rate, int | None, low=1000, high=768_000)
        require_streaming(self.frontend)
        stage: Any = self.frontend.audio_stages()[0]
        if (rate or self.sample_rate) == self.sample_rate:
            return stage.stream()
        if not hasattr(stage, "at_rate"):
            raise HarkenError(f"This enhancer streams only at {self.sample_rate} Hz.")
        return stage.at_rate(rate).stream()

    @property
    def caution(self) -> str:
        """For whoever hands the audio to a recogniser."""
        origin = f"was tuned for {self.tuned_for}" if self.tuned_for else "is not tuned"
        return (
            f"This enhancer {origin}. In front of a recogniser that it was not tuned for it may "
            "raise the errors, so measure that with `harken evaluate`."
        )
