"""The names of languages, and the language of a text."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

from harken.data.text.scripts import is_unspaced

_MOST_TEXTS, _MOST_CHARACTERS = 500, 20_000
# Another language must be likelier than English by so much, as a natural logarithm.
_MARGIN = 10.0
# Spelled letters and digits, or a few plain words, could be of any language.
_FEWEST_ASCII_WORDS, _SHORTEST_WORD = 8, 3


def language_code(name: str) -> str:
    """Its shortest ISO 639 code. A name that is not known stays as it is.

    >>> [language_code(name) for name in ("German", "deu", "pt-BR", "<|hi|>")]
    ['de', 'de', 'pt', 'hi']
    """
    import langcodes

    name = name.strip().strip("<|>").lower()
    if len(name) == 2 and langcodes.tag_is_valid(name) and langcodes.standardize_tag(name) == name:
        return name  # without the table of names, which takes seconds to import
    if name in (named := _codes_by_name()):
        return named[name]
    if name in named.values():
        return name
    try:
        return langcodes.Language.get(name).language or name
    except ValueError:
        return name


def chosen_language(option: str | None) -> str | None:
    """The code for a `language=`, or None if the recogniser is left to find it."""
    return None if option is None or option == "auto" else language_code(option)


def language_of(texts: Iterable[str]) -> str | None:
    """The code of the language that most of them are in, or None if that cannot be told."""
    return _identified(
        " ".join(islice(filter(None, texts), _MOST_TEXTS))[:_MOST_CHARACTERS].lower()
    )


@lru_cache(16)
def _identified(text: str) -> str | None:
    words = [word for word in text.split() if len(word) >= _SHORTEST_WORD or is_unspaced(word)]
    if text.isascii() and len(set(words)) < _FEWEST_ASCII_WORDS:
        return None
    import py3langid  # which takes a moment to read its model

    # Each word once, or a small vocabulary that is repeated would pass for strong evidence.
    ranked = py3langid.rank(" ".join(dict.fromkeys(words)) if text.isascii() else text)
    (best, score), english = ranked[0], dict(ranked)["en"]
    return best if best == "en" or score - english >= _MARGIN else None


@lru_cache(1)
def _codes_by_name() -> dict[str, str]:
    """Whisper's names, which people know from its options. Without transformers, only English."""
    try:
        from transformers.models.whisper.tokenization_whisper import TO_LANGUAGE_CODE
    except ImportError:
        return {"english": "en"}
    return dict(TO_LANGUAGE_CODE)
