"""Which front-ends can take audio as it arrives, and their features then."""

import copy
from dataclasses import replace
from typing import Any

import torch
from numpy import ndarray
from torch import Tensor

from harken import functional as F
from harken.enhance.rescale import Rescale
from harken.errors import HarkenError, warn

_OVER_TIME = ("deltas", "normalize")


class FeatureStream:
    """What `push` and `finish` give joins to the (batch, frames, dims) features of the whole.

    A frame is given once `delay` samples have followed its end. Memory is constant.
    """

    def __init__(self, frontend: Any, enhancer: Any = None) -> None:
        """`enhancer` is the stream that the audio goes through first."""
        options = self.options = frontend.options
        self.frontend, self.enhancer, self.analysis = (
            frontend,
            enhancer,
            copy.copy(frontend.analysis),
        )
        self.analysis.options = replace(options, center=False)
        stages = {name: own for name, own in frontend.features.items() if name != "speech"}
        self.over_time = [stages.pop(name) for name in _OVER_TIME if name in stages]
        self.over_time += [own for own in frontend.enhancers.values() if own.domain == "features"]
        self.each_frame = list(stages.values())
        width = options.frames(options.normalize_window) if options.normalize != "none" else 1
        reach = options.deltas * options.frames(options.delta_reach)
        self.behind, self.ahead = reach + width // 2, reach + (width - 1) // 2  # in frames
        self.mirrored = options.span_samples // 2 * options.center  # samples, at either end
        self.delay = self.ahead * options.hop_samples + options.center
        self.delay += getattr(enhancer, "delay", 0) + getattr(enhancer, "hop", 0)
        self.pending: Tensor | None = None
        self.has_begun = self.has_warned = self.is_finished = False
        self.given = self.to_skip = 0  # of the frames that are held, and of the samples to come

    @torch.no_grad()
    def push(self, chunk: Tensor | ndarray) -> Tensor:
        """Take (batch, samples) audio, and return the frames that are complete."""
        if self.is_finished:
            raise HarkenError("This stream has finished. Start another with stream().")
        wave = self.frontend.signal(chunk).values
        if self.pending is None:
            self.pending = self.last = wave[:, :0]
            self.held = wave.new_zeros(len(wave), 0, self.frontend.statics)
            self.peaks, self.least = wave.new_zeros(2, len(wave), 1, 1), torch.inf
        if len(wave) != len(self.pending):
            raise HarkenError(f"This stream has {len(self.pending)} rows, not {len(wave)}.")
        return self._advance(self.enhancer.push(wave) if self.enhancer else wave)

    @torch.no_grad()
    def finish(self) -> Tensor:
        """The rest of the frames."""
        if self.pending is None:
            raise HarkenError("Nothing was pushed into this stream.")
        if self.is_finished:
            return self.held.new_zeros(len(self.held), 0, self.frontend.dims)
        self.is_finished = True
        return self._advance(self.enhancer.finish() if self.enhancer else self.pending[:, :0])

    def _advance(self, wave: Tensor) -> Tensor:
        with F.full_precision(wave):
            self.held = torch.cat([self.held, self._statics(self._whole_frames(wave))], 1)
            count = self.held.shape[1]
            end = count if self.is_finished else max(self.given, count - self.ahead)
            if end == self.given:
                return wave.new_zeros(len(wave), 0, self.frontend.dims)
            signal = _signal(self.held)
            for stage in self.over_time:
                signal = stage(signal)
        ready, dropped = signal.values[:, self.given : end], max(0, end - self.behind)
        self.held, self.given = self.held[:, dropped:], end - dropped
        return ready

    def _whole_frames(self, wave: Tensor) -> Tensor:
        """The audio from the start of the next frame on. What later frames need is kept."""
        assert self.pending is not None
        audio, reach = torch.cat([self.pending, wave], 1), self.mirrored
        self.last = torch.cat([self.last, wave], 1)[:, -reach - 1 :]
        if self.has_begun:
            end = self.last[:, :-1].flip(1) if self.is_finished else audio[:, :0]
            audio = torch.cat([audio, end], 1)
        elif self.is_finished or audio.shape[1] > reach:
            audio, self.has_begun = F.reflect_pad(*_signal(audio)[:2], reach)[0], True
            audio = audio if self.is_finished else audio[:, : audio.shape[1] - reach]
        else:
            self.pending = audio
            return audio[:, :0]
        # The hop may be longer than a frame.
        audio, self.to_skip = audio[:, self.to_skip :], max(0, self.to_skip - audio.shape[1])
        size, hop = self.options.span_samples, self.options.hop_samples
        used = max(0, (audio.shape[1] - size) // hop + 1) * hop
        self.pending = audio[:, used:].clone()
        self.to_skip += max(0, used - audio.shape[1])
        return audio if self.last.shape[1] else audio[:, :0]

    def _statics(self, audio: Tensor) -> Tensor:
        if audio.shape[1] < self.options.span_samples:
            return self.held[:, :0]
        signal = self.analysis(_signal(audio))
        parts = [signal.values, *[signal.amplitude] * self.options.log_energy]
        for peak, own in zip(self.peaks, parts, strict=False):
            peak.copy_(torch.maximum(peak, own.amax((1, 2), keepdim=True)))
        self._check_floor(signal.values)
        # The log's floor follows the peak, so an extra frame carries the peak so far.
        values, *amplitude = (
            torch.cat([peak.expand(-1, 1, own.shape[2]), own], 1)
            for peak, own in zip(self.peaks, parts, strict=False)
        )
        signal = F.Signal(values, signal.lengths + 1, amplitude[0] if amplitude else None)
        for stage in self.each_frame:
            signal = stage(signal)
        return signal.values[:, 1:]

    def _check_floor(self, bands: Tensor) -> None:
        if self.has_warned:
            return
        self.least = bands.amin((1, 2), keepdim=True).clamp_max(self.least)  # type: ignore[assignment]
        floor = self.peaks[0] * 10 ** (-self.options.range_db / 20)
        is_floored = (self.least < floor) & (floor > self.options.log_floor**0.5)
        if is_floored.any() or (self.options.fill_silence and not bands.any(2).all()):
            self.has_warned = True
            warn(
                "The stream has digital silence, or a band more than range_db below its peak. The "
                "whole file's features there depend on later audio, so the stream's may differ."
            )


def _signal(values: Tensor) -> F.Signal:
    return F.Signal(values, torch.full((len(values),), values.shape[1], device=values.device))


def feature_stream(frontend: Any) -> FeatureStream:
    options, enhancers = frontend.options, frontend.enhancers
    if options.normalize != "none" and options.normalize_over != "sliding":
        raise HarkenError(
            f"Normalising over the {options.normalize_over} needs all of the audio. To stream, set "
            "normalize_over=sliding or normalize=none."
        )
    on_features = [own for own in enhancers.values() if own.domain == "features"]
    if frontend.knows_coding or any(type(own) is not Rescale for own in on_features):
        raise HarkenError("A front-end that reads a codec, or enhances features, cannot stream.")
    if not (stages := frontend.audio_stages()):
        return FeatureStream(frontend)
    require_streaming(frontend)
    return FeatureStream(frontend, stages[0].stream())


def can_stream(frontend: Any) -> bool:
    stages = frontend.audio_stages()
    return len(stages) == 1 and hasattr(stages[0], "stream") and getattr(stages[0], "causal", True)


def require_streaming(frontend: Any) -> None:
    if can_stream(frontend):
        return
    names = [name for name, own in frontend.enhancers.items() if own.domain != "features"]
    options = " ".join(f"enhance.{name}.causal=true" for name in names)
    remedy = (
        f"Tune it with streaming=true, which sets {options}."
        if "mask" in names and {*names} <= {"mask", "share"}
        else "Only the mask, with or without share, and enhance=streaming can, each by itself. "
        "Tune with streaming=true and without enhance=."
    )
    raise HarkenError(f"The enhancer [{','.join(names)}] cannot stream. {remedy}")
