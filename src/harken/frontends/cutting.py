"""Cutting a recording at its pauses, into pieces that a recogniser takes as utterances."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from harken import functional as F
from harken.frontends.voice import Activity, Sliceable, Span, activity

# A recording of up to so many seconds is one utterance, and no piece is longer.
CLIP_SECONDS = 30
# A piece has at least so many seconds of speech, so that a cough is never decoded by itself.
_LEAST_SPEECH = 0.6
# Dead air, such as dither, lies so far below the quietest tenth of the speech beside it.
_DEAD = 10 ** (-20 / 10)
_STRADDLING = 2  # so many frames before it already hold some
_JOIN_SECONDS, _LULL_SECONDS = 0.005, 0.3


@dataclass(frozen=True)
class Cutting:
    """What suits a recogniser, in seconds."""

    margin: float = 0.5  # of a pause, which is kept beside the speech
    piece: float = CLIP_SECONDS  # a piece ends in the longest pause that comes before this
    ending_pause: float = 30.0  # or in the first that is so long
    # A clip is shortened if it has dead air, or a pause longer than this. None never does that.
    usual_pause: float | None = None
    longest: float = CLIP_SECONDS  # longer audio is always cut, and no piece is longer
    faint: bool = False  # whether speech far below that of its neighbours is kept too


class Piece(NamedTuple):
    """Stretches of a recording that are played one after the other."""

    spans: tuple[Span, ...]  # in samples
    sample_rate: int

    @property
    def samples(self) -> int:
        return sum(end - start for start, end in self.spans)

    def of(self, wave: Sliceable) -> Tensor:
        """From the whole (samples,) recording. Each stretch fades into the next."""
        parts = [wave[slice(*self.spans[0])]]
        for (_, stop), (start, end) in pairwise(self.spans):
            count = min(round(_JOIN_SECONDS * self.sample_rate), end - start)
            weight = torch.linspace(0, 1, count).to(parts[0])
            parts += [
                wave[stop : stop + count].lerp(wave[start : start + count], weight),
                wave[start + count : end],
            ]
        return torch.cat(parts)

    def place(self, start: float, end: float) -> tuple[float, float]:
        """Times within the piece as times within the recording, in seconds."""
        ends, times = list(accumulate(b - a for a, b in self.spans)), []
        for time, is_end in ((start, False), (end, True)):
            sample = min(round(time * self.sample_rate), ends[-1])
            index = min(bisect_right(ends, sample - is_end), len(ends) - 1)
            times.append((self.spans[index][1] - ends[index] + sample) / self.sample_rate)
        return times[0], max(times)


def cut(wave: Sliceable, sample_rate: int, cutting: Cutting) -> list[Piece] | None:
    """The pieces of (samples,) audio, or None if it is best left whole.

    Where no speech is found, nothing is left out.
    """
    is_clip = len(wave) <= cutting.longest * sample_rate
    if is_clip and cutting.usual_pause is None:
        return None
    found = activity(wave, sample_rate, cutting.faint)
    if not found.runs:
        whole = _within_limit((0, len(wave)), wave, sample_rate, cutting.longest)
        return None if is_clip else [Piece((span,), sample_rate) for span in whole]
    per_second = sample_rate / found.hop
    kept, dead_air = _with_margins(found, round(cutting.margin * per_second))
    spans = [(first * found.hop, min(end * found.hop, len(wave))) for first, end in kept]
    if is_clip:
        edges = [0, *(edge for run in found.runs for edge in run), len(found.power)]
        longest = max(np.diff(edges)[::2]) / per_second
        is_tight = not dead_air and longest <= (cutting.usual_pause or 0)
        return None if is_tight else [Piece(_merged(spans), sample_rate)]
    speech = [(first / per_second, end / per_second) for first, end in found.runs]
    parts = [
        _Part(own, (end - start) / len(all_), pause * (own is all_[-1]))
        for span, (start, end), pause in zip(spans, speech, _pauses_after(speech), strict=True)
        for all_ in [_within_limit(span, wave, sample_rate, cutting.longest)]
        for own in all_
    ]
    return [Piece(_merged(own), sample_rate) for own in _grouped(parts, cutting, sample_rate)]


def decode_in_pieces(
    audio: F.Signal,
    sample_rate: int,
    decode: Callable[[list[Tensor]], list[str]],
    cutting: Cutting | None = None,
) -> list[str]:
    """For a network that takes only clips. `decode` gets every (samples,) piece of the batch at
    once, but for those of digital silence."""
    waves = [row[:n] for row, n in zip(audio.values, audio.lengths.tolist(), strict=True)]
    pieces = [
        (row, piece)
        for row, wave in enumerate(waves)
        for piece in [own.of(wave) for own in cut(wave, sample_rate, cutting or Cutting()) or ()]
        or [wave]
        if piece.any()
    ]
    texts: list[list[str]] = [[] for _ in waves]
    for (row, _), text in zip(pieces, decode([piece for _, piece in pieces]), strict=True):
        texts[row] += text.split()
    return [" ".join(words) for words in texts]


class _Part(NamedTuple):
    span: Span
    speech: float  # the seconds of speech in it
    pause: float  # and of the pause that follows


def _pauses_after(speech: list[tuple[float, float]]) -> list[float]:
    return [start - end for (_, end), (start, _) in pairwise(speech)] + [0.0]


def _with_margins(found: Activity, margin: int) -> tuple[list[Span], bool]:
    """The runs with margins that stop at dead air and half way to the next, and if any stopped."""
    runs, power, kept, dead_air = found.runs, found.power, [], False
    middles = [0, *((end + first) // 2 for (_, end), (first, _) in pairwise(runs)), len(power)]
    for index, (first, end) in enumerate(runs):
        near = np.concatenate([power[a:b] for a, b in runs[max(0, index - 2) : index + 3]])
        least = _DEAD * np.quantile(near, 0.1)
        # The edge of dead air can pass for speech, and one frame of it spoils a noise floor.
        alive = np.flatnonzero(power[first:end] >= least)
        first, end = (
            (first + int(alive[0]), first + int(alive[-1]) + 1) if len(alive) else (first, end)
        )
        low, high = middles[index], middles[index + 1]
        before, after = power[low:first][::-1], power[end:high]
        reaches = [_alive(own, least) for own in (before, after)]
        dead_air |= reaches != [len(before), len(after)]
        start = first - min(margin, reaches[0])
        kept.append((start, max(start + 1, end + min(margin, reaches[1]))))
    return kept, dead_air


def _alive(power: np.ndarray, least: float) -> int:
    """How many frames come before the first tenth of a second of dead air."""
    if len(power) < 10:
        return len(power)
    dead = np.lib.stride_tricks.sliding_window_view(power < least, 10).all(1)
    return int(dead.argmax()) - _STRADDLING if dead.any() else len(power)


def _within_limit(span: Span, wave: Sliceable, rate: int, longest: float) -> list[Span]:
    """Sound that goes on without a pause is cut where it is quietest."""
    cuts = F.cuts_at_pauses(wave[slice(*span)], int(longest * rate), round(_LULL_SECONDS * rate))
    return [(span[0] + start, span[0] + end) for start, end in cuts]


def _grouped(parts: list[_Part], cutting: Cutting, rate: int) -> Iterator[list[Span]]:
    seconds = [0.0, *accumulate((part.span[1] - part.span[0]) / rate for part in parts)]
    speech, first = [0.0, *accumulate(part.speech for part in parts)], 0
    while first < len(parts):
        most = max(first + 1, bisect_right(seconds, seconds[first] + cutting.longest - 1e-6) - 1)
        ends = [
            end
            for end in range(first + 1, most + 1)
            if min(speech[end] - speech[first], speech[-1] - speech[end]) >= _LEAST_SPEECH
            or end == len(parts)
        ] or [most]
        ends = [end for end in ends if seconds[end] - seconds[first] <= cutting.piece] or ends[:1]
        clear = [e for e in ends if e == len(parts) or parts[e - 1].pause >= cutting.ending_pause]
        # Later pauses count for more, so that pieces are not needlessly short.
        best = max(ends, key=lambda e: parts[e - 1].pause * (seconds[e] - seconds[first]))
        end = clear[0] if clear else best
        yield [part.span for part in parts[first:end]]
        first = end


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    merged = [spans[0]]
    for start, end in spans[1:]:
        merged[-1:] = (
            [(merged[-1][0], end)] if start <= merged[-1][1] else [merged[-1], (start, end)]
        )
    return tuple(merged)
