"""A recogniser's hypothesis, with its times."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from harken.frontends.cutting import Piece
from harken.search import Segment

# An utterance's text, and its words with their times if those are known.
Timed = tuple[str, list[Segment] | None]


@dataclass(frozen=True)
class Hypothesis:
    """The words of one piece of a recording. Times are in seconds."""

    text: str
    start: float = 0.0
    end: float = 0.0
    words: tuple[Segment, ...] | None = None  # None if their times are not known
    language: str | None = None  # if the recogniser had to find it

    @classmethod
    def of(cls, timed: Timed) -> "Hypothesis":
        return cls(timed[0], words=None if timed[1] is None else tuple(timed[1]))

    def within(self, piece: Piece) -> "Hypothesis":
        """With times that count from the start of the whole recording."""
        words = self.words and tuple(Segment(w, *piece.place(*times)) for w, *times in self.words)
        start, end = piece.place(self.start, self.end)
        return replace(self, start=start, end=end, words=words)


def untimed(texts: list[str]) -> list[Timed]:
    return [(text, None) for text in texts]


def joined_text(pieces: Iterable[Hypothesis]) -> str:
    return " ".join(piece.text for piece in pieces if piece.text)


def main_language(pieces: Iterable[Hypothesis]) -> str | None:
    """The one that was found for most of them."""
    found = Counter(piece.language for piece in pieces if piece.language)
    return max(found, key=found.__getitem__, default=None)
