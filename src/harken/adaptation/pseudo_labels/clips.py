"""Drawing clips from recordings of any length."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from harken.audio import AudioFile
from harken.audio.excerpts import excerpt
from harken.data import AudioBatches, Utterance, read_batch, seeded
from harken.data.pieces import PieceOf
from harken.frontends.cutting import CLIP_SECONDS, Cutting, Piece, cut
from harken.runtime import Run
from harken.runtime.progress import duration, progress_bar

RATE = 16000
_CUTTING = Cutting(piece=12, ending_pause=1.5, longest=20, faint=True)
# In seconds. A long recording is read a stretch at a time, and each ends in a pause near its end.
_STRETCH, _REACH, _PAUSE = 240.0, 10.0, 0.3
_NEIGHBOURS = 12  # clips of a speaker that stay together, for Whisper to hear in one window
_SAME_LENGTH, _SLIGHT_OVERLAP = 0.02, 0.6


class Extent(NamedTuple):
    path: Path
    channel: object
    start: float
    end: float


def draw_clips(speech: Sequence[Utterance], seconds: float, run: Run) -> list[Utterance]:
    """About so many seconds in a seeded order, without transcripts. Only those are read.

    A recording is always cut in the same places, whatever is drawn from it.
    """
    short, long = AudioBatches(speech, RATE, 0).apart_from(CLIP_SECONDS)
    parts: list[list[Utterance] | tuple[Utterance, int]] = [
        *_neighbours([clip for (clip,) in short.groups]),
        *((whole, n) for whole in long for n in range(_stretches_in(whole))),
    ]
    total = min(seconds, sum(short.seconds) + sum(whole.audio.seconds() for whole in long))
    clips, drawn = list[Utterance](), 0.0
    with progress_bar("Cutting", total / _STRETCH, run.progress and bool(long)) as advance:
        for index in seeded(run.seed, "untranscribed").permutation(len(parts)):
            if drawn >= seconds:
                break
            if isinstance(part := parts[index], tuple):
                part = list(_clips_of(*part))
                advance("")
            clips += (replace(clip, text="") for clip in part)
            drawn += sum(clip.audio.seconds() for clip in part)
    return clips


def without(clips: Sequence[Utterance], others: Sequence[Utterance]) -> list[Utterance]:
    """Less those that overlap one of the `others` in a file, or have its id and its length."""
    by_id, by_file = defaultdict(list), defaultdict(list)
    for group, seconds in zip(
        (found := AudioBatches(others, RATE, 0)).groups, found.seconds, strict=True
    ):
        by_id[group[0].id].append(seconds)
        if extent := extent_of(group[0]):
            by_file[extent.path.resolve(), extent.channel].append(extent)

    def is_among_them(clip: Utterance) -> bool:
        if any(abs(seconds - clip.audio.seconds()) < _SAME_LENGTH for seconds in by_id[clip.id]):
            return True
        if not (by_file and (own := extent_of(clip))):
            return False
        least = min(_SLIGHT_OVERLAP, (own.end - own.start) / 2)
        return any(
            min(own.end, other.end) - max(own.start, other.start) > least
            for other in by_file[own.path.resolve(), own.channel]
        )

    return [clip for clip in clips if not is_among_them(clip)]


def extent_of(clip: Utterance) -> Extent | None:
    """Where it lies, if that is in a file."""
    audio = clip.audio.whole if isinstance(clip.audio, PieceOf) else clip.audio
    if not isinstance(audio, AudioFile):
        return None
    return Extent(audio.path, audio.channel, audio.offset, audio.offset + audio.seconds())


def _neighbours(clips: list[Utterance]) -> Iterator[list[Utterance]]:
    in_order = sorted(clips, key=lambda clip: (clip.speaker, clip.id))
    for _, group in groupby(in_order, key=lambda clip: clip.speaker):
        own = list(group)
        yield from (own[first : first + _NEIGHBOURS] for first in range(0, len(own), _NEIGHBOURS))


def _stretches_in(whole: Utterance) -> int:
    return max(1, round(whole.audio.seconds() / _STRETCH))


def _clips_of(whole: Utterance, stretch: int) -> Iterator[Utterance]:
    """Each reads only its own part of the file. Pauses of any length are shortened."""
    is_last = stretch + 1 == _stretches_in(whole)
    start = max(0, stretch * _STRETCH - _REACH)
    end = whole.audio.seconds() if is_last else (stretch + 1) * _STRETCH + _REACH
    kept, waves, _ = read_batch(
        [replace(whole, audio=excerpt(whole.audio, start, end - start))], RATE
    )
    if not kept:
        return
    wave, around = waves[0], round(2 * _REACH * RATE)
    first = _quietest(wave[:around]) if stretch else 0
    last = len(wave) if is_last else max(0, len(wave) - around) + _quietest(wave[-around:])
    if last <= first:
        return
    for spans, _ in cut(wave[first:last], RATE, _CUTTING) or [Piece(((0, last - first),), RATE)]:
        begins, samples = start + (first + spans[0][0]) / RATE, spans[-1][1] - spans[0][0]
        audio = excerpt(whole.audio, begins, samples / RATE)
        if len(spans) > 1:
            within = tuple((a - spans[0][0], b - spans[0][0]) for a, b in spans)
            audio = PieceOf(audio, Piece(within, RATE))
        name, origin = f"{whole.id}_{round(1000 * begins):08d}", f"from {duration(begins)}"
        origin = ", ".join(filter(None, (whole.origin, origin)))
        yield replace(whole, id=name, audio=audio, speaker=whole.talker, origin=origin)


def _quietest(wave: torch.Tensor) -> int:
    """The middle of the quietest moment, to a hundredth of a second."""
    hop = RATE // 100
    power = wave[: len(wave) // hop * hop].reshape(-1, hop).square().sum(1).numpy()
    frames = min(len(power), math.ceil(100 * _PAUSE))
    if not frames:
        return 0
    return hop * (int(np.convolve(power, np.ones(frames), "valid").argmin()) + frames // 2)
