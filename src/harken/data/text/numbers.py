"""Numbers in one form, however they were written or grouped: each digit is a word."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import chain

from harken.data.text.scripts import split_at_breaks, with_spaces

_DIGIT = "(?:oh|zero|one|two|three|four|five|six|seven|eight|nine)"
_BARRIER = "\0"  # a word that ends a number
_BEFORE = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\ba (?=(hundred|thousand|million|billion)\b)", "one "),
        # "Eight hundred five five five" is 800 555, and not 805 55.
        (rf"\b(hundred|thousand) (?={_DIGIT} {_DIGIT}\b)", rf"\1 {_BARRIER} "),
        (r"\b\d+(\.\d+){2,}\b", lambda found: found[0].replace(".", " ")),
        # Read as a value, a group would lose its leading zeros.
        (r"(?<![\d.])0\d+\b", lambda found: " ".join(found[0])),
    )
]
_SIGNS = {"$": "dollars", "€": "euros", "£": "pounds", "¢": "cents"}
_AFTER = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf"([{''.join(_SIGNS)}])([\d.]+|one\b)", lambda found: f"{found[2]} {_SIGNS[found[1]]}"),
        (r"\bone\b", "1"),
        (r"(?<=\d)\.0+\b", ""),
        (r"(?<![\d.])0\.(?=\d)|\.(?=\d)", " point "),
        (r"(?<=\d)%", " percent"),
        (r"-(?=\d)", "minus "),
        (r"\+(?=\d)", "plus "),
    )
]
_SPELLED = (range(10_000), range(10_000, 10**6, 1000), range(10**6, 10**9, 10**6))
_YEARS = range(1100, 2100)
_MOST_WORDS = 9
# Their words for digits are also the syllables of many other words, with no space to tell.
_NOT_SPELLED = ("km", "lo", "my", "th")


def with_english_numbers(text: str, to_numerals: Callable[[str], str]) -> str:
    """Of lower-case text. `to_numerals` is Whisper's rule, which joins "two six" into 26."""
    for pattern, replacement in _BEFORE:
        text = pattern.sub(replacement, text)
    text = " ".join(map(to_numerals, text.split(_BARRIER)))
    for pattern, replacement in _AFTER:
        text = pattern.sub(replacement, text)
    return text


def with_numerals(text: str, language: str | None, normalize: Callable[[str], str]) -> str:
    """Whole numbers that are spelled out become numerals. `normalize` has made the text."""
    if not (values := _values(language, normalize)):
        return text
    words, written, first = split_at_breaks(text), [], 0
    spaced = list(with_spaces(text, words))
    while first < len(words):
        ends = range(min(len(words), first + _MOST_WORDS), first, -1)
        end = next((end for end in ends if "".join(words[first:end]) in values), None)
        word = str(values["".join(words[first:end])]) if end else words[first]
        written.append(spaced[first].replace(words[first], word))
        first = end or first + 1
    return "".join(written)


def digits_apart(text: str) -> str:
    """
    >>> digits_apart("call 0\u096852 on the 21st")
    'call 0 2 5 2 on the 2 1st'
    """
    text = re.sub(r"\d", lambda found: str(unicodedata.digit(found[0])), text)
    return re.sub(r"(?<=\d)(?=\d)", " ", text)


@cache
def _values(language: str | None, normalize: Callable[[str], str]) -> dict[str, int]:
    """By their spellings without spaces, from the rules of the Unicode Common Locale Data."""
    from unicode_rbnf import RbnfEngine

    language = {"tl": "fil", "nb": "no"}.get(language or "", language)
    if language in _NOT_SPELLED or language not in RbnfEngine.get_supported_languages():
        return {}
    engine, values = RbnfEngine.for_language(language), dict[str, int]()
    # Chinese and Japanese say a year digit by digit.
    years = () if language in ("ja", "yue", "zh") else _YEARS
    kinds = {"numbering": chain(*_SPELLED), "cardinal": _SPELLED[0], "numbering-year": years}
    for rules, numbers in kinds.items():
        for number in numbers:
            with suppress(Exception):  # a language may lack the rules for any of them
                spelled = "".join(engine.iter_format_number(number, f"spellout-{rules}"))
                values.setdefault("".join(normalize(spelled).split()), number)
    return {spelled: number for spelled, number in values.items() if not spelled.isdecimal()}
