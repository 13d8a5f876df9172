"""Pronunciations."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from harken.common.files import PathLike
from harken.data import split_words, word_keys
from harken.data.text.words import literal_key, match_words, turkish_key
from harken.errors import HarkenError, abridge, refuse
from harken.search.lexicon_file import read_entries

SILENCE = "SIL"

_STRESSED = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)


@dataclass
class Lexicon:
    """Words are held by their `word_keys` form, and written as they were first spelled.

    Words that share that form but differ in more than case, as Maße and Masse do, get a key each.
    Make one with `read`, from a file, or with `spelled`, from texts.

    Args:
        pronunciations: For each word, its sequences of phones with their probabilities.
        spellings: How each word is written.

    >>> lexicon = Lexicon()
    >>> lexicon.add("Yes", ["Y", "EH", "S"])
    >>> lexicon.spell("YES!"), lexicon.phones
    (['Yes'], ['SIL', 'EH', 'S', 'Y'])
    """

    pronunciations: dict[str, dict[tuple[str, ...], float]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)

    def add(self, word: str, phones: Iterable[str], probability: float = 1.0) -> None:
        """Entries that no transcript can match, such as `<s>` or a lone comma, are passed over."""
        if keys := word_keys(word):
            key = self._own_key(word, keys[0]) if len(keys) == 1 else literal_key(word)
            self.spellings.setdefault(key, word)
            self.pronunciations.setdefault(key, {}).setdefault(tuple(phones), probability)

    def _own_key(self, word: str, shared: str) -> str:
        """The key for a word, after moving aside another that has less right to the shared one."""
        own, holder = literal_key(word), self.spellings.get(shared)
        if holder is None or (own != shared and own in self.spellings):
            return own if own in self.spellings else shared
        other = literal_key(holder)
        if own == other and "\u0130" in word + holder:  # ILIK is not İLİK
            own, other = turkish_key(word), turkish_key(holder)
        if own == other:
            return shared
        if other != shared:
            self.spellings[other] = self.spellings.pop(shared)
            self.pronunciations[other] = self.pronunciations.pop(shared)
        return own

    @classmethod
    def read(cls, path: PathLike, report: Callable[[str], None] = refuse) -> "Lexicon":
        """Read lines of `WORD [probability] PHONE...`, as Sphinx, CMUdict and Kaldi write them."""
        lexicon = cls()
        for word, phones, probability in read_entries(path, report):
            lexicon.add(word, map(_plain_phone, phones), probability)
        if not lexicon.pronunciations:
            raise HarkenError(f"{path} holds no pronunciations.")
        return lexicon

    @classmethod
    def spelled(cls, texts: Iterable[str]) -> "Lexicon":
        """Pronounce each word of the texts by its letters. Its commonest spelling is kept."""
        lexicon = cls()
        for word, _ in Counter(word for text in texts for word in split_words(text)).most_common():
            if not (word.isupper() and lexicon.keys(word)[0] in lexicon.spellings):
                lexicon.add(word, _letters(word_keys(word)[0]))
        return lexicon

    def extended(self, keys: Iterable[str]) -> "Lexicon":
        """With more spelled words, as far as they use only letters that it already has."""
        lexicon, known = self.copy(), set(self.phones)
        for key in keys:
            if key not in self.pronunciations and known.issuperset(letters := _letters(key)):
                lexicon.add(key, letters)
        return lexicon

    def copy(self) -> "Lexicon":
        return Lexicon({k: dict(v) for k, v in self.pronunciations.items()}, dict(self.spellings))

    def commonest_first(self, texts: Iterable[str]) -> "Lexicon":
        """Reordered by the texts, because of tied homophones the decoder takes the first."""
        counts = Counter(key for text in texts for key in self.keys(text))
        words = sorted(self.pronunciations, key=lambda word: -counts[word])
        return Lexicon({word: self.pronunciations[word] for word in words}, self.spellings)

    @property
    def phones(self) -> list[str]:
        """Silence first, then every phone in use."""
        used = {p for variants in self.pronunciations.values() for ps in variants for p in ps}
        return [SILENCE, *sorted(used - {SILENCE})]

    def keys(self, text: str) -> list[str]:
        """The words of a text as the lexicon holds them."""
        return [key for key, _ in match_words(text, self.spellings)]

    def spell(self, text: str) -> list[str]:
        """The words of a text as the lexicon writes them."""
        return [self.spellings.get(key, word) for key, word in match_words(text, self.spellings)]

    def missing(self, text: str) -> list[str]:
        """The words of a text that have no pronunciation, as the text writes them."""
        pairs = match_words(text, self.spellings)
        return [word for key, word in pairs if key not in self.pronunciations]

    def require(self, texts: Iterable[str], most: int = 50) -> None:
        """Refuse texts with words that have no pronunciation, and name the `most` commonest."""
        if missing := Counter(word for text in texts for word in self.missing(text)):
            listed = abridge((f"{word} ({n})" for word, n in missing.most_common()), most)
            raise HarkenError(
                f"Words missing from the lexicon: {listed}. Add them to it, leave those "
                "utterances out, or train with data.lexicon=null to spell words by their letters."
            )

    def as_text(self) -> str:
        return "".join(
            f"{self.spellings[key]} {probability!r} {' '.join(phones)}\n"
            for key, variants in self.pronunciations.items()
            for phones, probability in variants.items()
        )


def _letters(key: str) -> list[str]:
    letters = [letter for letter in key if letter not in "'-.,#"]
    return [key] if key[0] in "<[" or not letters else letters


def _plain_phone(phone: str) -> str:
    """Only ARPAbet vowels lose a digit: in other phone sets it may be a tone."""
    if phone.upper() == SILENCE:
        return SILENCE
    return phone[:-1] if _STRESSED.fullmatch(phone) else phone
