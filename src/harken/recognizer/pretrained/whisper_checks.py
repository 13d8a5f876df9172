"""What to make of a window's tokens, given where speech was found in it."""

import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from harken.recognizer.pretrained.whisper_search import Found, Vocabulary
from harken.recognizer.pretrained.whisper_times import FRAME_SECONDS, Span

# Whisper's own thresholds (Radford et al. 2023, section 4.5).
_NO_SPEECH, _LOG_PROBABILITY, _COMPRESSION = 0.6, -1.0, 2.4
# In noise Whisper writes a stock phrase, such as "Thank you.", with little confidence.
_STOCK_TOKENS, _STOCK_LOG_PROBABILITY = 6, -0.6
_STOCK_SECONDS = 0.5  # of sound for each of its tokens, which is slower than anyone speaks
# For such a phrase, or where no speech was found, this probability of no speech is enough.
_MAYBE_NO_SPEECH = 0.3
# Timestamps may be so far off, in seconds.
_TOLERANCE = 0.5
# So many seconds of speech are worth decoding, if Whisper has said that more follows, or if not.
_ANNOUNCED, _PASSED_OVER = 0.2, 0.6
# A token that is aligned with so many seconds of speech stands in for words that were left out.
_LONGEST_TOKEN = 2.0
_SLOWEST_TOKENS = 1.5  # in each second of speech
# No shorter window is split, or none whose text was cut off by the limit of tokens.
_SHORTEST_SPLIT, _SHORTEST_CUT_OFF = 6.0, 2.0
_MARGIN = 0.25


class Stretch(NamedTuple):
    """The text between two timestamps."""

    start: float
    end: float
    tokens: list[int]


class Reading(NamedTuple):
    kept: list[Stretch]
    again: list[Span]  # parts of the window that are to be decoded by themselves


def speech_in(speech: Sequence[Span], start: float, end: float) -> list[Span]:
    return [(max(a, start), min(b, end)) for a, b in speech if min(b, end) > max(a, start)]


def seconds_in(speech: Sequence[Span], start: float, end: float) -> float:
    return sum(b - a for a, b in speech_in(speech, start, end))


def is_silent(found: Found, text_tokens: int, no_speech: float, speech_seconds: float) -> bool:
    """Whisper's own rule, and a stricter one where the text does not fit the speech that was found.

    A lone word is as doubtful as a stock phrase, so only its fit tells the two apart.
    """
    is_short = text_tokens <= _STOCK_TOKENS
    sure = _STOCK_LOG_PROBABILITY if is_short else _LOG_PROBABILITY
    doubtful = found.looped or found.log_probability < sure
    if not speech_seconds:
        return doubtful or no_speech > _MAYBE_NO_SPEECH
    if is_short and speech_seconds > _STOCK_SECONDS * (text_tokens + 1.5):
        return doubtful and no_speech > _MAYBE_NO_SPEECH
    return no_speech > _NO_SPEECH and found.log_probability < _LOG_PROBABILITY


def is_repetitive(found: Found, text: str) -> bool:
    """Each character counts as one byte, since UTF-8 compresses well in many scripts."""
    content = bytes(ord(character) % 256 for character in text)
    return found.looped or len(content) > _COMPRESSION * len(zlib.compress(content))


def has_failed(found: Found, text: str) -> bool:
    return is_repetitive(found, text) or found.log_probability < _LOG_PROBABILITY


def read(found: Found, vocabulary: Vocabulary, seconds: float, speech: Sequence[Span]) -> Reading:
    """Every span to decode `again` is shorter than the window, so decoding comes to an end."""
    stretches, unfinished = _stretches(found.tokens, vocabulary)
    goes_on = not found.ended or unfinished is not None
    if not stretches:
        if not found.ended and seconds > (_SHORTEST_SPLIT if found.looped else _SHORTEST_CUT_OFF):
            return Reading([], _halves(seconds, speech))
        stretches, goes_on = [Stretch(0.0, seconds, vocabulary.text_of(found.tokens))], False
    elif unfinished and unfinished.tokens and found.ended:
        stretches, goes_on = [*stretches, unfinished._replace(end=seconds)], False
    kept = [own for own in stretches if own.start < seconds - FRAME_SECONDS] or stretches[:1]
    again, edges = [], [0.0, *(min(time, seconds) for own in kept for time in own[:2]), seconds]
    gaps = list(zip(edges[::2], edges[1::2], strict=True))
    for number, (start, end) in enumerate(gaps, 1):
        announced = goes_on and number == len(gaps)
        again += _announced(start, end, speech) if announced else _passed_over(start, end, speech)
    if speech:
        suspect = [
            own
            for own in kept
            if not speech_in(speech, own.start - _TOLERANCE, own.end + _TOLERANCE)
        ]
        kept = [own for own in kept if own not in suspect]
        again += [(own.start, min(own.end, seconds)) for own in suspect]
    return Reading(kept, [(a, b) for a, b in again if _MARGIN < b - a < seconds - FRAME_SECONDS])


def without_text(spans: list[Span], starts: list[int], frames: list[int]) -> list[Span]:
    """Timestamps may pass over speech that the text does hold. Its tokens then align with it.

    `starts` are the places of the tokens among the `frames` that hold speech.
    """
    times = [FRAME_SECONDS * frames[min(own, len(frames) - 1)] for own in starts[:-1]]
    return [
        (start, end)
        for start, end in spans
        if sum(start < time < end for time in times) < max(3, _SLOWEST_TOKENS * (end - start))
    ]


def split_at_omission(
    starts: list[int], frames: list[int], seconds: float, speech: Sequence[Span]
) -> list[Span]:
    """Whisper may leave words out between two timestamps. Then its window is decoded in two."""
    first, end = max(pairwise([0, *starts, len(frames)]), key=lambda pair: pair[1] - pair[0])
    if not speech or seconds <= _SHORTEST_SPLIT or (end - first) * FRAME_SECONDS < _LONGEST_TOKEN:
        return []
    time = FRAME_SECONDS * frames[first or end - 1]
    pauses = [(a + b) / 2 for (_, a), (b, _) in pairwise(speech) if 1 < (a + b) / 2 < seconds - 1]
    middle = min(pauses, key=lambda own: abs(own - time), default=min(max(1, time), seconds - 1))
    return [(0.0, middle), (middle, seconds)]


def _stretches(tokens: list[int], vocabulary: Vocabulary) -> tuple[list[Stretch], Stretch | None]:
    """Those that have both timestamps, and any last one that has only its first."""
    whole, begun = list[Stretch](), None
    for token in tokens:
        time = (token - vocabulary.first_timestamp) * FRAME_SECONDS
        if time < 0 and begun:
            begun.tokens.append(token)
        elif time >= 0 and begun:
            whole, begun = [*whole, begun._replace(end=time)], None
        elif time >= 0:
            begun = Stretch(time, time, [])
    return whole, begun


def _announced(start: float, end: float, speech: Sequence[Span]) -> list[Span]:
    """Whisper goes on from its last timestamp."""
    worthwhile = seconds_in(speech, start, end) >= _ANNOUNCED if speech else end - start >= 1
    return [(start, end)] * worthwhile


def _passed_over(start: float, end: float, speech: Sequence[Span]) -> list[Span]:
    """Speech that no text covers, unless it is only the edge of what some text does cover."""
    runs = [
        (max(a, start), min(b, end))
        for a, b in speech
        if min(b, end) - max(a, start)
        > (2 * _TOLERANCE if a < start - _MARGIN or b > end + _MARGIN else 0)
    ]
    if seconds_in(runs, start, end) < _PASSED_OVER:
        return []
    return [(max(start, runs[0][0] - _MARGIN), min(end, runs[-1][1] + _MARGIN))]


def _halves(seconds: float, speech: Sequence[Span]) -> list[Span]:
    """Cut in the longest pause near the middle."""
    pauses = [(a, b) for (_, a), (b, _) in pairwise(speech) if 0.2 < (a + b) / 2 / seconds < 0.8]
    middle = sum(max(pauses, key=lambda own: own[1] - own[0], default=(0, seconds))) / 2
    return [(0.0, middle), (middle, seconds)]
