"""Word and character error rates."""

import unicodedata
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

from kaldialign import edit_distance

from harken.data.text.scripts import is_unspaced
from harken.data.text.words import comparable_words

if TYPE_CHECKING:
    from harken.recognizer import SpeechRecognizer


@dataclass(frozen=True)
class Errors:
    """Counts that add up over utterances. Characters include the spaces between words.

    In a script without spaces, such as Chinese or Thai, each character counts as a word.
    """

    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    characters: int = 0
    character_errors: int = 0
    unspaced: int = 0  # of the words, those that are single characters of such a script

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """In percent."""
        return 100 * self.errors / max(1, self.words)

    @property
    def cer(self) -> float:
        return 100 * self.character_errors / max(1, self.characters)

    @property
    def unit(self) -> str:
        """What most of the `words` are."""
        return "character" if 2 * self.unspaced > self.words else "word"

    @property
    def rate_name(self) -> str:
        """What `wer` is then called."""
        return rate_name(self.unit)

    def as_dict(self) -> dict[str, float]:
        return {"wer": self.wer, "cer": self.cer, "errors": self.errors, **vars(self)}


def rate_name(unit: str) -> str:
    return "CER" if unit == "character" else "WER"


def count_errors(reference: str, hypothesis: str) -> Errors:
    """Compare two transcripts, whatever their case and punctuation.

    Args:
        reference: What was said.
        hypothesis: What was recognised.

    >>> count_errors("One, two three.", "ONE TOO").wer
    66.66666666666667
    """
    said, decoded = scored_words(reference, hypothesis)
    if is_unspaced(reference):
        edits = _edits(said, decoded)
        return Errors(len(said), *edits, len(said), sum(edits), len(said))
    letters = " ".join(said)
    character_errors = sum(_edits(list(letters), list(" ".join(decoded))))
    return Errors(len(said), *_edits(said, decoded), len(letters), character_errors)


def scored_words(reference: str, hypothesis: str) -> tuple[list[str], list[str]]:
    """The reference alone decides between words and characters, so systems stay comparable."""
    said, decoded = comparable_words(reference, hypothesis)
    if not is_unspaced(reference):
        return said, decoded
    return _characters(said), _characters(decoded)


def _characters(words: list[str]) -> list[str]:
    return [own for own in "".join(words) if not unicodedata.category(own).startswith("P")]


def total_errors(references: Iterable[str], hypotheses: Iterable[str]) -> Errors:
    """The errors of many utterances together.

    Args:
        references: What was said in each.
        hypotheses: What was recognised in each.

    >>> total_errors(["one two", "three four"], ["one two", "three"]).wer
    25.0
    """

    return sum((count_errors(*pair) for pair in zip(references, hypotheses, strict=True)), Errors())


def errors_of(recognizer: "SpeechRecognizer", reference: str, hypothesis: str) -> Errors:
    """Under the recogniser's text rules. Whatever chooses by word errors counts them so."""
    return count_errors(*map(recognizer.normalize_text, (reference, hypothesis)))


def _edits(said: list[str], decoded: list[str]) -> tuple[int, int, int]:
    if not said:
        return 0, 0, len(decoded)
    counts = edit_distance(said, decoded)
    return counts["sub"], counts["del"], counts["ins"]
