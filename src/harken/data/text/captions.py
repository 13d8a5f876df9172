"""From captions as they are shown to what was said, once and by whom."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from harken.data.text.speaker_names import is_name, without_names

_IN_PARENTHESES = re.compile(r"\(([^()]+)\)")
_NOTES = re.compile("[\u2669-\u266c]")
_SOUND_WORDS = 3  # at most so many in parentheses describe a sound
_TOUCHING = 0.5  # seconds between two cues, of which the second may go on with the first


class Cue(NamedTuple):
    place: str
    start: float
    end: float
    lines: list[str]
    speaker: str = ""


def as_spoken(cues: Sequence[Cue]) -> list[Cue]:
    """Without names, and without the lines that only stay on the screen. Sounds become tags."""
    cues = [cue for cue in cues if cue.lines]
    cues = _with_speakers(_without_growth(_without_rolling(cues)))
    return _without_overlap([cue._replace(lines=[*map(_tagged, cue.lines)]) for cue in cues])


def _without_rolling(cues: list[Cue]) -> list[Cue]:
    """Automatic and live captions move each line up, and show it again in the next cues."""
    repeats = [0, *(_repeated_lines(*pair) for pair in pairwise(cues))]
    longer = [n for n, cue in enumerate(cues) if n and len(cue.lines) > 1]
    if not longer or 2 * sum(repeats[n] > 0 for n in longer) <= len(longer):
        return cues
    rest = (cue._replace(lines=cue.lines[count:]) for cue, count in zip(cues, repeats, strict=True))
    return [cue for cue in rest if cue.lines]


def _repeated_lines(earlier: Cue, cue: Cue) -> int:
    # The last of several lines is new, even if somebody said the same thing twice.
    counts = range(min(len(earlier.lines), max(1, len(cue.lines) - 1)), 0, -1)
    count = next((n for n in counts if earlier.lines[-n:] == cue.lines[:n]), 0)
    is_shown_anew = len(cue.lines) == 1 and cue.end - cue.start > _TOUCHING
    return 0 if is_shown_anew else count


def _without_growth(cues: list[Cue]) -> list[Cue]:
    """Live and karaoke captions show a line again with each word that is added, or lit up."""
    grows = [False, *(_extends(*pair) for pair in pairwise(cues))]
    if sum(grows) < max(2, len(cues) / 2):
        return cues
    whole: list[Cue] = []
    for cue, is_longer in zip(cues, grows, strict=True):
        whole.append(cue._replace(start=whole.pop().start) if is_longer else cue)
    return whole


def _extends(earlier: Cue, cue: Cue) -> bool:
    before, now = (" ".join(own.lines).split() for own in (earlier, cue))
    # A word that is only said again takes longer than its share of one line.
    is_more = len(now) > len(before) or (len(now) > 1 and cue.end - cue.start < 0.25 * len(now))
    return cue.start - earlier.end < _TOUCHING and now[: len(before)] == before and is_more


def _with_speakers(cues: list[Cue]) -> list[Cue]:
    """A name holds until the next. A cue of several speakers has none."""
    heads = [_IN_PARENTHESES.fullmatch(cue.lines[0]) if cue.lines[1:] else None for cue in cues]
    if 2 * sum(bool(own and is_name(own[1])) for own in heads) > len(cues):  # as Google Meet has it
        cues = [
            cue._replace(lines=cue.lines[1:], speaker=head[1]) if head else cue
            for cue, head in zip(cues, heads, strict=True)
        ]
    if any(cue.speaker for cue in cues):
        return cues
    named, current = [], ""
    for cue, lines in zip(cues, without_names([cue.lines for cue in cues]), strict=True):
        speakers = set()
        for line, shown in zip(lines, cue.lines, strict=True):
            current = line.speaker or (current if line.said == shown else "")
            speakers |= {current} if line.said else set()
        speaker = speakers.pop() if len(speakers) == 1 else ""
        named.append(cue._replace(lines=[line.said for line in lines], speaker=speaker))
    return named


def _without_overlap(cues: list[Cue]) -> list[Cue]:
    """Automatic captions may stay on the screen while the next is spoken."""
    overlaps = [a.start < b.start < a.end - _TOUCHING for a, b in pairwise(cues)]
    if len({cue.speaker for cue in cues}) > 1 or not 0 < sum(overlaps) >= 0.7 * len(overlaps):
        return cues
    pairs = zip(pairwise(cues), overlaps, strict=True)
    return [*(a._replace(end=b.start) if stays else a for (a, b), stays in pairs), cues[-1]]


def _tagged(line: str) -> str:
    def tag(found: re.Match[str]) -> str:
        is_sound = found[0] == line or len(found[1].split()) <= _SOUND_WORDS
        return f"[{found[1]}]" if is_sound else found[0]

    return _NOTES.sub(" ", _IN_PARENTHESES.sub(tag, line))
