"""A recogniser's hypothesis, with its times."""

from collections.abc import Iterable
from dataclasses import dataclass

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

    def within(self, piece: Piece) -> "Hypothesis":
        """With times that count from the start of the whole recording."""
        words = self.words and tuple(Segment(w, *piece.place(*times)) for w, *times in self.words)
        return Hypothesis(self.text, *piece.place(self.start, self.end), words)


def joined_text(pieces: Iterable[Hypothesis]) -> str:
    return " ".join(piece.text for piece in pieces if piece.text)
