"""Checking the audio that a caller hands to a front-end."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.audio import Audio, samples_at
from harken.errors import HarkenError

Lengths = Tensor | ndarray | Sequence[int] | None
# A (batch, samples) tensor or array, a file, or a list of files and (samples,) recordings.
Waves: TypeAlias = Audio | Sequence[Audio]

# Many rows of so few samples are the channels of one recording.
_MOST_CHANNELS, _MANY_ROWS = 8, 64


def checked_waveform(
    wave: Waves,
    lengths: Lengths,
    sample_rate: int = 16000,
    device: torch.device | None = None,
) -> F.Signal:
    """A tensor stays as it is. Other audio becomes float32 on `device`, files at that rate."""
    if not isinstance(wave, Tensor):
        wave, lengths = _as_tensor(wave, lengths, sample_rate)
        wave = wave.to(device)
    if not wave.is_floating_point():
        raise HarkenError(
            f"Audio must be floating point in [-1, 1], not {wave.dtype}. "
            "Divide 16-bit samples by 32768."
        )
    if wave.dim() != 2 or (0 < wave.shape[1] <= _MOST_CHANNELS and wave.shape[0] > _MANY_ROWS):
        raise HarkenError(
            f"Audio must be shaped (batch, samples), not {tuple(wave.shape)}. Use wave[None] for "
            "one recording, and wave.mean(1)[None] for one shaped (samples, channels)."
        )
    return F.Signal(F.at_least_float32(wave), _checked_lengths(wave, lengths))


def _as_tensor(audio: Waves, lengths: Lengths, sample_rate: int) -> tuple[Tensor, Lengths]:
    if isinstance(audio, ndarray):
        kind = np.float32 if audio.dtype.kind == "f" else audio.dtype
        return torch.from_numpy(np.require(audio, kind, ["C", "W"])), lengths
    given: Any = audio if isinstance(audio, list | tuple) and audio else [audio]
    rows = [
        # A tensor keeps its gradient.
        own
        if isinstance(own, Tensor) and own.dim() == 1
        else torch.tensor(samples_at(own, sample_rate))
        for own in given
    ]
    return pad_sequence(rows, batch_first=True), [
        len(row) for row in rows
    ] if lengths is None else lengths


def _checked_lengths(wave: Tensor, lengths: Lengths) -> Tensor:
    batch, samples = wave.shape
    if lengths is None:
        return torch.full((batch,), samples, device=wave.device)
    lengths = torch.as_tensor(lengths)
    if lengths.is_floating_point() or lengths.shape != (batch,):
        raise HarkenError(
            f"lengths must be {batch} whole numbers of samples, one an utterance, not "
            f"{lengths.dtype} shaped {tuple(lengths.shape)}."
        )
    # Reading values would make an accelerator wait, so there they are clamped instead.
    readable = lengths.is_cpu and type(lengths) is Tensor and not torch.compiler.is_compiling()
    if not readable:
        return lengths.to(wave.device, torch.int64).clamp(0, samples)
    if (known := lengths.tolist()) and not 0 <= min(known) <= max(known) <= samples:
        raise HarkenError(
            f"lengths must lie between 0 and the {samples} samples of the batch, but run from "
            f"{min(known)} to {max(known)}."
        )
    return lengths.to(wave.device, torch.int64)
