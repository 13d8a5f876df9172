"""Cutting a long recording and its transcript into clips.

The model decodes the recording. Where its words agree with the transcript's, their times say
where the transcript can be cut.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise
from typing import NamedTuple

from harken.audio.excerpts import excerpt
from harken.data import AudioBatches, Utterance, word_keys
from harken.data.text.scripts import split_at_breaks, with_spaces
from harken.data.text.words import cleaned
from harken.frontends.cutting import CLIP_SECONDS
from harken.inference.decoding import decode_all
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.runtime.progress import duration
from harken.search import Segment

# In seconds. A clip leaves room for being slowed down.
_USUAL, _LONGEST, _SHORTEST = 12.0, 0.9 * CLIP_SECONDS, 1.0
_MARGIN = 0.5  # of a pause, which is kept beside the speech
_SURE_PAUSE = 0.3  # one so long needs an agreeing word on only one side


class Cut(NamedTuple):
    word: int  # the first of the transcript after it
    end: float  # of the clip before it
    start: float  # of the clip after it
    pause: float


def as_clips(
    model: SpeechRecognizer, speech: Sequence[Utterance], run: Run
) -> tuple[list[Utterance], list[tuple[Utterance, str]]]:
    """Clips of at most 30 s, and the stretches that could not be cut, each with that reason."""
    short, long = AudioBatches(speech, model.frontend.sample_rate, 0).apart_from(CLIP_SECONDS)
    clips, uncut = [clip for (clip,) in short.groups], []
    decoded = decode_all(model, long, run) if long else {}
    for whole in (own for own in long if own.id in decoded):
        found = [word for piece in decoded[whole.id] for word in piece.words or ()]
        for clip in split_recording(whole, found):
            if clip.audio.seconds() <= CLIP_SECONDS:
                clips.append(clip)
            else:
                uncut.append((clip, "agrees too little with what was decoded to be cut into clips"))
    return clips, uncut


def split_recording(whole: Utterance, found: Sequence[Segment]) -> Iterator[Utterance]:
    """`found` are the words that were decoded, with their times."""
    text, seconds = cleaned(whole.text), whole.audio.seconds()
    written = list(with_spaces(text, split_at_breaks(text)))
    for first, last in pairwise(_chosen(_cuts(written, found, seconds))):
        said = "".join(written[first.word : last.word]).strip()
        if said and last.end > first.start:
            origin = ", ".join(filter(None, (whole.origin, f"from {duration(first.start)}")))
            audio = excerpt(whole.audio, first.start, last.end - first.start)
            name = f"{whole.id} at {first.start:.2f} s"
            yield replace(
                whole, id=name, audio=audio, text=said, speaker=whole.talker, origin=origin
            )


def _cuts(written: list[str], found: Sequence[Segment], seconds: float) -> list[Cut]:
    """All the places where a cut is safe, with the start and the end of the recording."""
    heard = [Segment(part, *word[1:]) for word in found for part in split_at_breaks(word[0])]
    said, decoded = (
        ["".join(word_keys(own)) for own in words] for words in (written, [w[0] for w in heard])
    )
    blocks = SequenceMatcher(None, said, decoded, autojunk=False).get_matching_blocks()
    # A lone word may agree by chance.
    places = {
        (own + n, other + n): 0 < n < size
        for own, other, size in blocks
        if size > 1
        for n in range(size + 1)
    }
    start, end = (heard[0].start, heard[-1].end) if heard else (0.0, seconds)
    cuts = [Cut(0, 0, max(0, start - _MARGIN) if (0, 0) in places else 0, 0)]
    for (word, other), is_within in places.items():
        if 0 < word < len(written) and 0 < other < len(heard) and word > cuts[-1].word:
            before, after = heard[other - 1].end, heard[other].start
            margin = min(_MARGIN, (pause := after - before) / 2)
            if pause >= (0 if is_within else _SURE_PAUSE):
                cuts.append(Cut(word, before + margin, after - margin, pause * (1 + is_within)))
    end = min(seconds, end + _MARGIN) if (len(written), len(heard)) in places else seconds
    return [*cuts, Cut(len(written), end, seconds, seconds)]


def _chosen(cuts: list[Cut]) -> Iterator[Cut]:
    """The longest pause within the usual length, or else the nearest cut."""
    index = 0
    yield cuts[0]
    while index < len(cuts) - 1:
        start, near = cuts[index].start, list[int]()
        for later in range(index + 1, len(cuts)):
            length = cuts[later].end - start
            if length > (_USUAL if any(cuts[n].pause >= _SURE_PAUSE for n in near) else _LONGEST):
                break
            if length >= _SHORTEST:
                near.append(later)
        index = max(
            near, key=lambda n: (min(cuts[n].pause, 2), n), default=later - (later > index + 1)
        )
        yield cuts[index]
