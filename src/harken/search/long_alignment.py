"""Aligning a transcript of any length, half a minute of scores at a time."""

import math
from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

from harken.search.hmm import Hmm
from harken.search.lexicon import Lexicon
from harken.search.segments import Segment, Segmentation, segment

# In seconds. Of each window's path, the end is decided again with more audio.
_WINDOW, _UNDECIDED = 30, 10
_WORDS_A_SECOND = 3


def align_long(
    scores: Iterable[Tensor], words: Sequence[str], lexicon: Lexicon, hmm: Hmm, hop: float
) -> Segmentation | None:
    """Of (frames, columns) scores in order. None if they are too few for the words."""
    done, held, first = Segmentation([], []), torch.zeros(0), 0

    def aligned(text: Sequence[str], open_ended: bool) -> Segmentation | None:
        frames = torch.tensor([len(held)], device=held.device)
        return segment(held[None], frames, [" ".join(text)], lexicon, hmm, hop, open_ended)[0]

    def keep(found: Segmentation, until: float) -> None:
        for tier, own in zip(done, found, strict=True):
            tier += [Segment(x, first * hop + a, first * hop + b) for x, a, b in own if a < until]

    for part in scores:
        if len(held) * hop >= _WINDOW:
            count, said = round(_WORDS_A_SECOND * len(held) * hop), len(done.words)
            while (found := aligned(words[said : said + count], True)) and len(
                found.words
            ) == count:
                count *= 2
            if found is None:
                return None
            frames = _last_safe_frame(found, len(held), hop)
            keep(found, (frames - 0.5) * hop)
            done.phones[-1] = done.phones[-1]._replace(end=(first + frames) * hop)
            held, first = held[frames:], first + frames
        held = torch.cat([held.to(part), part])
    rest = words[len(done.words) :]
    phones = sum(min(map(len, lexicon.pronunciations[k])) for k in lexicon.keys(" ".join(rest)))
    if not len(held) or phones * hmm.states_per_phone > len(held):
        return None
    if (found := aligned(rest, False)) is None:
        return None
    keep(found, math.inf)
    return done


def _last_safe_frame(found: Segmentation, frames: int, hop: float) -> int:
    """Before the undecided end, and between words."""
    time = frames * hop - _UNDECIDED
    for word in found.words:
        if word.start < time < word.end:
            time = word.start or word.end
    return round(time / hop)
