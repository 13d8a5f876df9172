"""The ARPA file format for language models."""

import math
import os
import re
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path

from harken.common import limits
from harken.common.file_kinds import BINARY_LANGUAGE_MODEL, head_of, kind_of
from harken.common.files import PathLike, as_path
from harken.data import read_lines
from harken.data.text.words import match_words
from harken.errors import HarkenError
from harken.search.language_model import END, START, LanguageModel
from harken.search.lexicon import Lexicon

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,12})", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")
_SECTION = re.compile(r"\\([1-9]\d?)-grams:", re.IGNORECASE)


def read_arpa(path: PathLike, lexicon: Lexicon | None = None) -> LanguageModel:
    """Read a back-off n-gram model. Of n-grams alike but for case or marks, the likeliest is kept.

    Args:
        path: An ARPA file, which may be gzipped.
        lexicon: The words that the model's are matched to, so that those it parts stay apart.

    >>> from harken.data import write_file
    >>> write_file("words.arpa", format_arpa(LanguageModel.estimate(["yes yes no"], order=1)))
    >>> model = read_arpa("words.arpa")
    >>> model.log10("yes") > model.log10("no")
    True
    """
    if (path := as_path(path)).is_file() and os.access(path, os.R_OK):
        _refuse_binary(path)
    # Other spaces, such as the ideographic one, are words or parts of them.
    lines = ((number, line.strip(" \t")) for number, line in read_lines(path, strip=False))
    for _, line in lines:
        if line.lower() == "\\data\\":
            break
        if re.match(r"[iq]ARPA\b", line):
            raise HarkenError(
                f"{path} is in IRSTLM's own {line[:5]} format, whose figures are not ARPA's. "
                "Convert it with `compile-lm --text=yes IN OUT.arpa`."
            )
    else:
        raise HarkenError(f"{path} is not an ARPA language model: no line reads \\data\\.")
    model, order = LanguageModel(), 0
    key = cache(partial(_key, spellings=lexicon.spellings if lexicon else {}))
    for number, line in lines:
        if line.lower() == "\\end\\" and model.probabilities:
            return model
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif not order and (count := _COUNT.fullmatch(line)):
            if int(count[2]) > limits.NGRAMS:
                raise HarkenError(
                    f"{path} has over {limits.NGRAMS:,} n-grams of one order. Prune it."
                )
        else:
            probability, words, backoff = _entry(line, order, f"{path}:{number}")
            ngram = tuple(map(key, words))
            if ngram not in model.probabilities or probability > model.probabilities[ngram]:
                model.probabilities[ngram] = probability
                if backoff:
                    model.backoffs[ngram] = backoff
    raise HarkenError(f"{path} is cut short: it ends without n-grams or without \\end\\.")


def format_arpa(model: LanguageModel) -> str:
    sections: list[list[str]] = [[] for _ in range(model.order)]
    for ngram, probability in model.probabilities.items():
        backoff = f"\t{model.backoffs[ngram]!r}" if ngram in model.backoffs else ""
        sections[len(ngram) - 1].append(f"{probability!r}\t{' '.join(ngram)}{backoff}\n")
    counts = "".join(f"ngram {n}={len(lines)}\n" for n, lines in enumerate(sections, 1))
    body = "".join(f"\n\\{n}-grams:\n{''.join(lines)}" for n, lines in enumerate(sections, 1))
    return f"\\data\\\n{counts}{body}\n\\end\\\n"


def _entry(line: str, order: int, place: str) -> tuple[float, list[str], float]:
    first, *fields = _FIELD.findall(line)
    try:
        probability, backoff = float(first), float(fields[order]) if fields[order:] else 0.0
    except ValueError:
        probability = backoff = math.nan
    fits = order and len(fields) in (order, order + 1)
    if not (fits and probability < math.inf and backoff < math.inf):
        raise HarkenError(
            f"{place}: expected a log probability, {order or 'some'} words and perhaps a back-off "
            f"weight under a \\N-grams: heading, not {line[:80]!r}."
        )
    return probability, fields[:order], backoff


def _refuse_binary(path: Path) -> None:
    if kind_of(head_of(path)) == BINARY_LANGUAGE_MODEL:
        raise HarkenError(
            f"{path} is a binary language model, and ARPA text is needed. Give the ARPA file that "
            "it was built from, or convert Sphinx's with `sphinx_lm_convert -i IN -o OUT.arpa`."
        )


def _key(word: str, spellings: Mapping[str, str]) -> str:
    if word.lower() in (START, END):
        return word.lower()
    keys = [key for key, _ in match_words(word, spellings)]
    return keys[0] if len(keys) == 1 else word
