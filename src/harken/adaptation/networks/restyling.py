"""Giving a transcript the case, punctuation and timestamps that Whisper would give it.

Whisper is made to decode the transcript's words, and is free in all else.
"""

from collections.abc import Generator, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from torch import Tensor

from harken.data.text.scripts import is_unspaced, split_at_breaks, with_spaces
from harken.data.text.words import cleaned
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.recognizer.pretrained.whisper_text import WhisperText
from harken.recognizer.pretrained.whisper_times import FRAME_SECONDS

_MARKS = (",", ".", "?", "!", "...", *"\u3001\u3002\uff0c\uff1f\u060c\u061f")
_PUNCTUATION = set("".join(_MARKS)) | set(";:\u0964\uff01")
# A shorter clip is one segment, and no segment is shorter, in seconds.
_LONG_CLIP, _SHORTEST_SEGMENT = 8.0, 1.0


class Word(NamedTuple):
    tokens: list[int]
    is_free: bool = False  # whether Whisper, and not the transcript, decides on a mark after it
    mark: int | None = None  # the one that follows it
    boundary: float | None = None  # the time at which a segment ends after it


class Restyler:
    """With `as_written`, Whisper only places the timestamps."""

    def __init__(self, text: WhisperText, as_written: bool) -> None:
        self.text, self.as_written = text, as_written

    @cached_property
    def marks(self) -> list[int]:
        """The tokens of punctuation."""
        return [own[0] for own in map(self._encode, _MARKS) if len(own) == 1]

    def __call__(
        self,
        steps: Steps,
        languages: Sequence[str | None],
        texts: Sequence[str],
        seconds: Sequence[float],
    ) -> list[list[Word]]:
        """For each window of `steps`."""
        words: list[list[Word]] = [[] for _ in texts]
        rows = [self._follow(*own) for own in zip(texts, seconds, words, strict=True)]
        tokens = [
            [*self.text.task(own), next(row)] for own, row in zip(languages, rows, strict=True)
        ]
        for _ in range(self.text.most):
            following = [
                _send(row, own)
                for row, own in zip(rows, steps(tokens).softmax(1).cpu(), strict=True)
            ]
            if not (live := [n for n, token in enumerate(following) if token]):
                break
            steps.keep(live, live)
            rows, tokens = [rows[n] for n in live], [following[n] for n in live]
        return words

    def _follow(self, text: str, seconds: float, words: list[Word]) -> Generator[int, Tensor, None]:
        """Yields each token, gets the probabilities of the next, and fills `words`."""
        first_time, text = self.text.vocabulary.first_timestamp, cleaned(text)
        free_case = not self.as_written and (text.isupper() or text.islower())
        free_marks = not self.as_written and not _has_punctuation(text)
        written, boundary = list(_spaced_words(text)), 0.0
        chances = yield first_time
        for number, spelling in enumerate(written, 1):
            forms = self._forms(spelling) if free_case else [self._encode(spelling)]
            word = Word(max(forms, key=lambda own: float(chances[own[0]])))
            for token in word.tokens:
                chances = yield token
            is_last = number == len(written)
            if free_marks:
                shares = chances[self.marks]
                if is_last:  # no word can follow
                    shares = shares / (shares.sum() + chances[self.text.end :].sum() + 1e-30)
                word = word._replace(is_free=True)
                if shares.sum() > 0.5:
                    word = word._replace(mark=(mark := self.marks[int(shares.argmax())]))
                    chances = yield mark
            times = chances[first_time:]
            time = FRAME_SECONDS * (frame := int(times.argmax()))
            fits = boundary + _SHORTEST_SEGMENT < time < seconds - _SHORTEST_SEGMENT
            if seconds > _LONG_CLIP and not is_last and fits and times.sum() > 0.5:
                word = word._replace(boundary=(boundary := time))
                yield first_time + frame
                chances = yield first_time + frame
            words.append(word)

    def _forms(self, word: str) -> list[list[int]]:
        """In small letters, with a capital, and in capitals if that is one token."""
        space, small = " " * word.startswith(" "), word.strip().lower()
        if self.text.language in ("tr", "az"):
            small = word.strip().replace("I", "\u0131").replace("\u0130", "i").lower()
        forms = [self._encode(space + own) for own in (small, small.capitalize(), small.upper())]
        return forms[: 2 + (len(forms[2]) == 1)]

    def _encode(self, text: str) -> list[int]:
        return self.text.tokenizer.encode(text, add_special_tokens=False, split_special_tokens=True)


def _has_punctuation(text: str) -> bool:
    return any(
        word.rstrip("\"')\u201d\u300d")[-1:] in _PUNCTUATION for word in split_at_breaks(text)
    )


def _spaced_words(text: str) -> Iterator[str]:
    """Whisper starts with a space, unless the script has none."""
    return with_spaces(text if is_unspaced(text) else f" {text}", split_at_breaks(text))


def _send(row: Generator[int, Tensor, None], chances: Tensor) -> list[int]:
    try:
        return [row.send(chances)]
    except StopIteration:
        return []
