"""Estimating n-gram probabilities by interpolated, modified Kneser-Ney smoothing.

It follows Chen and Goodman 1998, section 3.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

Ngram = tuple[str, ...]
# For n-grams seen once, twice and more often, where the text is too small to tell.
_USUAL_DISCOUNTS = (0.5, 1.0, 1.5)


class Distribution(NamedTuple):
    """What follows a context."""

    context: Ngram
    shares: dict[str, float]  # of the words that were seen after it
    rest: float  # what is left for the next shorter context to share out


def kneser_ney(sentences: Iterable[Sequence[str]], order: int) -> Iterator[Distribution]:
    """Shorter contexts come first. Each sentence has marks for its start and its end."""
    for counts in _adjusted_counts(sentences, order):
        discounts = _discounts(Counter(counts.values()))
        followers: defaultdict[Ngram, dict[str, int]] = defaultdict(dict)
        for ngram, count in counts.items():
            followers[ngram[:-1]][ngram[-1]] = count
        for context, own in followers.items():
            total = sum(own.values())
            shares = {word: (n - discounts[min(n, 3) - 1]) / total for word, n in own.items()}
            yield Distribution(context, shares, 1 - sum(shares.values()))


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """For each length. Below the longest, an n-gram counts once for each word that precedes it."""
    counts = [Counter[Ngram]() for _ in range(order)]
    for words in sentences:
        for end in range(2, len(words) + 1):
            ngram = tuple(words[max(0, end - order) : end])
            counts[len(ngram) - 1][ngram] += 1
    for length in range(order - 1, 0, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    return counts


def _discounts(kinds: Counter[int]) -> tuple[float, ...]:
    """From how many n-grams have each count."""
    if not all(kinds[count] for count in (1, 2, 3, 4)):
        return _USUAL_DISCOUNTS
    scale = kinds[1] / (kinds[1] + 2 * kinds[2])
    found = tuple(n - (n + 1) * scale * kinds[n + 1] / kinds[n] for n in (1, 2, 3))
    return found if min(found) > 0 else _USUAL_DISCOUNTS
