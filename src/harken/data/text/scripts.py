"""Scripts that put no spaces between words, and so are scored and shown by character."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

# Thai and Lao, Tibetan, Myanmar, Khmer, kana, and Han with its extensions.
_UNSPACED = (
    "\u0e00-\u0eff\u0f00-\u0fff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff"
    "\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U000323af"
)
_CHARACTER = re.compile(f"[{_UNSPACED}]")
_OTHER_WORD = re.compile(rf"[^\W\d_{_UNSPACED}]+")
# Vowels that are written before their consonant, and signs that stack the next one below.
_LEADING = "\u0e40\u0e41\u0e42\u0e43\u0e44\u0ec0\u0ec1\u0ec2\u0ec3\u0ec4\u1039\u17d2"
# Letters that never start a line: Thai and Lao vowels, small kana, and the mark of length.
_TRAILING = (
    "\u0e30\u0e32\u0e33\u0e46\u0eb0\u0eb2\u0eb3\u3005\u3063\u3083\u3085\u3087\u30a1\u30a3\u30a5"
    "\u30a7\u30a9\u30c3\u30e3\u30e5\u30e7\u30fc"
)


def is_unspaced(text: str) -> bool:
    """Whether it has at least as many characters of such scripts as words of others.

    >>> is_unspaced("我用 iPhone"), is_unspaced("The sign says 水")
    (True, False)
    """
    count = 0 if text.isascii() else len(_CHARACTER.findall(text))
    return count > 0 and count >= len(_OTHER_WORD.findall(text))


def split_at_breaks(text: str) -> list[str]:
    """Its words, and in an unspaced script its characters, each with its marks and punctuation.

    >>> split_at_breaks("「你好」。OK, 2024年")
    ['「你', '好」。', 'OK,', '2024', '年']
    """
    parts = []
    for word in text.split():
        start, previous = 0, ""  # the last letter or digit
        for index, character in enumerate(word if _CHARACTER.search(word) else ""):
            kind, before = unicodedata.category(character), word[index - 1]
            may_start = (kind[0] in "LN" and character not in _TRAILING) or kind in ("Ps", "Pi")
            is_held = before in _LEADING or unicodedata.category(before) in ("Ps", "Pi")
            if previous and may_start and not is_held and _CHARACTER.search(previous + character):
                parts.append(word[start:index])
                start = index
            previous = character if kind[0] in "LN" else previous
        parts.append(word[start:])
    return parts


def with_spaces(text: str, words: Sequence[str]) -> Iterator[str]:
    """Each word with the space before it, unless the text has none there."""
    for word in words:
        yield word if text.startswith(word) else f" {word}"
        text = text.lstrip().removeprefix(word)
