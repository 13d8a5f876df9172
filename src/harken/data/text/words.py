"""The one rule by which transcripts, lexicons and language models are matched."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

_SILENT_MARKS = {"<s>", "</s>", "<sil>"}
_TAG = r"<(?!\s)[^<>]+(?<!\s)>|\[[^\[\]]+\]"
_TAGS = re.compile(f"({_TAG})")
_NOT_SPEECH = re.compile(rf"{_TAG}|\{{[^{{}}]+\}}|(?<!\S)\+\+\w+\+\+")
_TOKEN = re.compile(rf"(?:{_TAG}|[^ \t\r\n])+")
_SEPARATORS = re.compile(
    r"[\s;!?\u2012-\u2015\u2e3a\u2e3b\u3001\u3002\u060c\u061b\u061f]+|[.]{2,}|-{2,}|,(?!\d)|(?<!\d),"
)
# Soft hyphens, marks without width, and those that set the direction of writing.
_INVISIBLE = re.compile("[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_LOOKALIKES = dict.fromkeys("\u2018\u2019\u201b\u02bc\u00b4`\uff40\u2032", "'") | dict.fromkeys(
    "\u2010\u2011", "-"
)
# These may be part of a lexicon's word, as in 'em, dogs' and C#.
_WORD_MARKS = "'#%&*-/@_<>[]"
_DOTLESS = "\u0131"


def split_words(text: str) -> list[str]:
    """The words of a transcript as they are written, without the punctuation around them.

    Tags such as `<unk>` and `[noise]` stay whole; `<s>`, `</s>` and `<sil>` are dropped.

    >>> split_words("<s> Don't stop--twenty-one [door slam]! </s>")
    ["Don't", 'stop', 'twenty-one', '[door_slam]']
    """
    words = []
    for index, part in enumerate(_TAGS.split(_plain(text))):
        if index % 2:
            words.append(part[0] + "_".join(part[1:-1].split()) + part[-1])
        else:
            words += map(_trim, _SEPARATORS.split(part))
    return [word for word in words if word and word.lower() not in _SILENT_MARKS]


def cleaned(text: str) -> str:
    """In plain characters, and without the tags that stand for sounds other than words.

    >>> cleaned("It\u2019s [door slam] ++UM++ {cough} <unk> fine")
    "It's fine"
    """
    return " ".join(_NOT_SPEECH.sub(" ", _plain(text)).split())


def word_keys(text: str) -> list[str]:
    """The words of a transcript without regard to case or Unicode form."""
    return [_folded(word) for word in split_words(text)]


def literal_key(word: str) -> str:
    """In lower case, but with what `word_keys` would merge: Maße is not Masse, nor 'em em."""
    return _lower(_trim(_plain(word), _WORD_MARKS))


def turkish_key(word: str) -> str:
    """In Turkish, the small form of I has no dot."""
    return _lower(_plain(word).replace("I", _DOTLESS))


def match_words(text: str, spellings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each word's key in a vocabulary, or else its `word_keys` form, with the word as written."""
    for token in _TOKEN.findall(text):
        words = split_words(token)
        if words and (key := literal_key(token)) in spellings and key != literal_key(words[0]):
            yield key, token
        else:
            yield from ((_nearest(word, spellings), word) for word in words)


def comparable_words(first: str, second: str) -> tuple[list[str], list[str]]:
    """The words of two texts, in forms that are equal where the words are the same.

    Capitals hide whether I has a dot and whether SS is a sharp s, so the other text decides.
    """

    def keys(words: list[str], others: list[str]) -> list[str]:
        small = {_distinct(other) for other in others}
        sharp = {_folded(key): key for key in small if "ß" in key}

        def key(word: str) -> str:
            if (own := _distinct(word)) in small:
                return own
            if "I" in word and turkish_key(word) in small:
                return turkish_key(word)
            return sharp.get(own, own) if "SS" in word else own

        return [key(word) for word in words]

    own, other = split_words(first), split_words(second)
    settled = keys(own, other)
    return settled, keys(other, settled)


def plain_name(name: str) -> str:
    """One form for the ways in which a name can be typed. Its case stays."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name)).split())


def _nearest(word: str, spellings: Mapping[str, str]) -> str:
    turkish, literal, folded = turkish_key(word), _lower(word), _folded(word)
    for key in (turkish, literal, folded):
        if key in spellings:
            return key
    # The vocabulary may have the word with one capital, or in capitals.
    for key in (turkish.replace(_DOTLESS, "i", 1), turkish.replace(_DOTLESS, "i")):
        if key in spellings and turkish_key(spellings[key]) == turkish:
            return key
    return folded


def _plain(text: str) -> str:
    if text.isascii():
        return text.replace("`", "'")
    return unicodedata.normalize("NFC", "".join(map(_plain_character, _INVISIBLE.sub("", text))))


@cache
def _plain_character(character: str) -> str:
    """Punctuation and spaces take their usual form. Letters stay, or Thai would be respelled."""
    if character in _LOOKALIKES:
        return _LOOKALIKES[character]
    usual = unicodedata.normalize("NFKC", character)
    return character if all(unicodedata.category(c)[0] in "LMN" for c in usual) else usual


def _lower(word: str) -> str:
    # Python gives the Turkish dotted capital a second dot.
    return unicodedata.normalize("NFC", word.lower().replace("i\u0307", "i"))


@lru_cache(1 << 16)
def _folded(word: str) -> str:
    return _lower(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", word).casefold()))


def _distinct(word: str) -> str:
    return "ß".join(map(_folded, _lower(word).split("ß")))


def _trim(word: str, keep: str = "") -> str:
    marks = (c for c in word if c not in keep and unicodedata.category(c).startswith("P"))
    return word if word.isalnum() else word.strip("".join(marks))
