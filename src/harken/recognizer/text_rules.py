"""What counts as the same words, for recognisers that write numerals, case and punctuation."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Literal

from harken.data.text.languages import language_code
from harken.data.text.numbers import digits_apart, with_english_numbers, with_numerals
from harken.data.text.words import cleaned

TextRules = Literal["english", "basic", "plain", "whisper"]
Normalizer = Callable[[str], str]
_MINUS = re.compile(r"(?:(?<![^\s(])-|\u2212)(?=\d)")


def rules_for(language: str | None) -> TextRules:
    return "english" if language is None or language_code(language) == "en" else "basic"


@cache
def normalizer(rules: TextRules, language: str | None = None) -> Normalizer:
    """`plain` leaves case and punctuation to the count of errors, which ignores them."""
    if rules == "whisper":
        return _published(language in (None, "en"))
    if rules == "english":
        return _english()
    if rules == "basic":
        return lambda text: digits_apart(with_numerals(_basic()(text), language, _basic()))
    return cleaned


def _published(english: bool) -> Normalizer:
    """Exactly those of Radford et al. (2023)."""
    from whisper_normalizer.basic import BasicTextNormalizer
    from whisper_normalizer.english import EnglishTextNormalizer

    rules = EnglishTextNormalizer() if english else BasicTextNormalizer()
    return lambda text: rules(text).strip()


def _english() -> Normalizer:
    from whisper_normalizer.english import EnglishTextNormalizer

    rules = EnglishTextNormalizer()
    rules.standardize_numbers = partial(with_english_numbers, to_numerals=rules.standardize_numbers)

    def normalize(text: str) -> str:
        # Whisper's rules join a quoted word to the one before it, and drop the sign of a number.
        text = re.sub(r"(?<=\s)'(?!(s|t|d|m|re|ve|ll)\b)", "", cleaned(text).lower())
        text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", _MINUS.sub("minus ", text))
        return digits_apart(rules(re.sub(r"(?<=\d),(?=\d)", " ", text))).strip()

    return normalize


@cache
def _basic() -> Normalizer:
    from whisper_normalizer.basic import BasicTextNormalizer

    rules = BasicTextNormalizer(preserve_marks=True)  # many scripts write their vowels so
    return lambda text: rules(cleaned(text)).strip()
