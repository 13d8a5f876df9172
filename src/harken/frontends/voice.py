"""Voice activity detection, by what a pretrained mask lets through."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken import functional as F
from harken.audio import Audio, Recording, samples_at
from harken.common.memory import Memory
from harken.enhance.mask.context import Context
from harken.enhance.mask.stage import Mask, shipped_weights
from harken.frontends.registry import make_frontend

Span = tuple[int, int]

# Its own: the thresholds below suit these, and other weights would change saved models' results.
_WEIGHTS = Path("voice.safetensors")
_BLOCK_FRAMES = 12_000
# Of the mask's bands: those from 60 Hz to 6 kHz, and how many of them speech must show in.
_SPEECH_BANDS, _CLEAREST = slice(2, 58), 16
_SMOOTHING, _NEIGHBOURHOOD = 9, 2001  # in frames
# A stretch of speech passes the second of each pair throughout, and the first somewhere: in gain,
# and in power against the loudest speech of its neighbourhood.
_GAINS, _POWERS = (0.5, 0.25), (10 ** (-28 / 10), 10 ** (-38 / 10))
_FAINT = 10 ** (-15 / 10)
# A murmur is both weaker than this against the background, and than that against a minute's speech.
_MURMUR, _A_MINUTE = (10 ** (2 / 10), 10 ** (-11 / 10)), 6000
_SAME_BREATH = 30  # frames: so near to speech, even a murmur counts
# An experiment has many systems decode the same audio, and this costs more than they do.
_MEASURED = Memory(megabytes=64)


class Sliceable(Protocol):
    """(samples,) audio: a tensor, or one that is kept on disk."""

    @property
    def device(self) -> torch.device: ...

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Tensor: ...


class Activity(NamedTuple):
    runs: list[Span]  # the first frame of each stretch of speech, and the one after it
    power: ndarray  # (frames,): of the audio as it is
    hop: int  # frame t is centred between the samples t * hop and (t + 1) * hop


def find_speech(audio: Audio | Recording, sample_rate: int = 16000) -> list[tuple[float, float]]:
    """Where someone speaks, even in noise.

    Args:
        audio: A file, or (samples,) audio.
        sample_rate: That of the samples. A file is read at this rate.

    Returns:
        The start and the end of each stretch of speech, in seconds.

    >>> find_speech(torch.randn(48000))
    []
    """
    samples = samples_at(audio, sample_rate)
    return speech_spans(torch.from_numpy(np.require(samples, requirements="W")), sample_rate)


def speech_spans(
    wave: Sliceable, sample_rate: int, faint: bool = False
) -> list[tuple[float, float]]:
    runs, _, hop = activity(wave, sample_rate, faint)
    return [(a * hop / sample_rate, min(b * hop, len(wave)) / sample_rate) for a, b in runs]


@torch.no_grad()
def activity(wave: Sliceable, sample_rate: int, faint: bool = False) -> Activity:
    """Of (samples,) audio, on its device. `faint` also finds a distant talker beside a near one."""
    from scipy.ndimage import maximum_filter1d  # slow to import

    mask = _mask(sample_rate, wave.device)
    hop = mask.spectrum.hop
    blocks = [
        _measure(mask, wave, first) for first in range(0, -(-len(wave) // hop), _BLOCK_FRAMES)
    ]
    if not blocks:
        return Activity([], np.zeros(0), hop)
    gain, kept, power = np.concatenate(blocks, 1).astype(np.float64)
    gain, kept = _smoothed(gain), _smoothed(kept)
    loudest = maximum_filter1d(kept, _NEIGHBOURHOOD) * (_FAINT if faint else 1)
    sure, possible = (
        (gain > g) & (kept > p * loudest) for g, p in zip(_GAINS, _POWERS, strict=True)
    )
    edges = np.flatnonzero(np.diff(possible, prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = [(first, end) for first, end in edges if sure[first:end].any()]
    return Activity(_without_murmurs(runs, kept, np.where(possible, np.nan, power)), power, hop)


def _without_murmurs(runs: list[Span], kept: ndarray, background: ndarray) -> list[Span]:
    """Where nobody speaks, the mask lets the loudest moments of babble through."""
    firm = np.zeros(len(kept), bool)
    for first, end in runs:
        around = background[_widened(first, end, _NEIGHBOURHOOD // 2)]
        around, loudest = around[~np.isnan(around)], kept[_widened(first, end, _A_MINUTE)].max()
        least = min(_MURMUR[0] * np.median(around), _MURMUR[1] * loudest) if len(around) else 0
        firm[first:end] = kept[first:end].max() >= least
    return [run for run in runs if firm[_widened(*run, _SAME_BREATH)].any()]


def _widened(first: int, end: int, reach: int) -> slice:
    return slice(max(0, first - reach), end + reach)


def _measure(mask: Mask, wave: Sliceable, first: int) -> ndarray:
    """For a block of frames: the gain of the clearest bands, the power kept, and all the power."""
    spectrum, reach, hop = mask.spectrum, mask.network.reach, mask.spectrum.hop
    start = max(0, first - reach)
    own = wave[start * hop : (first + _BLOCK_FRAMES + reach) * hop].float()
    key = (mask, hashlib.sha256(own.detach().cpu().contiguous().numpy().data).digest())
    measures = _MEASURED.recall(key, lambda: _through(mask, own))
    early = round((spectrum.lead + hop / 2 - spectrum.size / 2) / hop)
    count = min(_BLOCK_FRAMES, -(-len(wave) // hop) - first)
    return measures[:, early + first - start :][:, :count]


def _through(mask: Mask, wave: Tensor) -> ndarray:
    frames = mask.spectrum.frames(F.pad_to_few_sizes(wave, bits=3)[None])
    with torch.autocast(wave.device.type, enabled=False):
        _, power, heard = mask.spectrum.analyse(frames)
        gains = mask.network(power, heard, Context(causal=False)).clamp_max(1) * heard
    power, gains = power[0, :, _SPEECH_BANDS], gains[0, :, _SPEECH_BANDS]
    clearest = gains.topk(_CLEAREST, sorted=False).values.mean(1)
    return torch.stack([clearest, (gains.square() * power).sum(1), power.sum(1)]).cpu().numpy()


def _smoothed(values: ndarray) -> ndarray:
    """Not by a running sum, whose rounding would drown quiet frames."""
    padded = np.pad(values, _SMOOTHING // 2, "edge")
    return np.convolve(padded, np.full(_SMOOTHING, 1 / _SMOOTHING), "valid")


@cache
def _mask(sample_rate: int, device: torch.device) -> Mask:
    with torch.inference_mode(False):
        mask = make_frontend(sample_rate=sample_rate, enhance="mask").enhancers["mask"]
        assert isinstance(mask, Mask)
        mask.network.load_state_dict(shipped_weights(_WEIGHTS))
        return mask.to(device, torch.float32)
