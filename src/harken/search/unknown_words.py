"""Words that a lexicon lacks: counting them, and guessing how they sound."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from harken.common.files import remove_file, write_file
from harken.data import Utterance
from harken.errors import abridge, warn
from harken.search.letter_to_sound import LetterToSound
from harken.search.lexicon import SILENCE, Lexicon

# The phone of tags such as [laughter], and of words in letters that the lexicon does not have.
SPOKEN_NOISE = "SPN"
UNKNOWN_WORDS = "unknown-words.txt"


class UnknownWords:
    """Those in some transcripts, each as it is first written."""

    def __init__(self, lexicon: Lexicon, utterances: Iterable[Utterance]) -> None:
        self.counts, self.places = Counter[str](), dict[str, str]()
        written: dict[str, str] = {}
        for utterance in utterances:
            for word in lexicon.missing(utterance.text):
                word = written.setdefault(lexicon.keys(word)[0], word)
                self.counts[word] += 1
                self.places.setdefault(word, utterance.place)

    def describe(self, most: int = 5) -> str:
        listed = (f"{w} ({n}, first at {self.places[w]})" for w, n in self.counts.most_common())
        return (
            f"{len(self.counts)} word(s) are missing from the lexicon, {self.counts.total()} "
            f"time(s) in all, so their pronunciations are guessed: {abridge(listed, most)}."
        )


class Guesser:
    """A lexicon that grows by guesses. The one that it was given stays as it is."""

    def __init__(self, lexicon: Lexicon, noise: str | None = None) -> None:
        """Without a model of spoken `noise`, silence stands in."""
        self.given, self.lexicon, self._noise = lexicon, lexicon, noise

    def announce(self, utterances: Iterable[Utterance]) -> UnknownWords:
        """Guess all that the transcripts need, and say so."""
        unknown = UnknownWords(self.given, utterances)
        if unknown.counts:
            warn(f"{unknown.describe()} With out=, {UNKNOWN_WORDS} lists them all.")
            self._guess(unknown.counts)
        return unknown

    def covering(self, texts: Iterable[str]) -> Lexicon:
        if missing := dict.fromkeys(word for text in texts for word in self.lexicon.missing(text)):
            warn(f"Words missing from the lexicon get a guessed pronunciation: {abridge(missing)}.")
            self._guess(missing)
        return self.lexicon

    def write(self, unknown: UnknownWords, folder: Path) -> None:
        """As lines of a lexicon, the commonest first, to be corrected and added to the user's."""
        lines = []
        for word, count in unknown.counts.most_common():
            phones, *_ = self.lexicon.pronunciations[self.lexicon.keys(word)[0]]
            lines.append(f"{word} {' '.join(phones)} # {count}\n")
        if lines:
            write_file(folder / UNKNOWN_WORDS, "".join(lines))
        else:
            remove_file(folder / UNKNOWN_WORDS)

    def _guess(self, words: Iterable[str]) -> None:
        if self.lexicon is self.given:
            self.lexicon = self.given.copy()
        noise = self._noise or (SPOKEN_NOISE if SPOKEN_NOISE in self.given.phones else SILENCE)
        for word in words:
            if (key := self.lexicon.keys(word)[0]) not in self.lexicon.pronunciations:
                self.lexicon.add(word, (key[0] not in "<[" and self._rules.guess(key)) or [noise])

    @cached_property
    def _rules(self) -> LetterToSound:
        spoken = {key: next(iter(ways)) for key, ways in self.given.pronunciations.items()}
        return LetterToSound(
            {k: ps for k, ps in spoken.items() if k[0] not in "<[" and SPOKEN_NOISE not in ps}
        )
