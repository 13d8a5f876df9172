"""Whether a difference in errors is more than chance (Gillick and Cox 1989; Bisani and Ney 2004).

Each test gives a two-sided p.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np
from kaldialign import align
from numpy.typing import ArrayLike

from harken.scoring.error_rates import scored_words

_RESAMPLES = 4000
# So many words in a row that both systems got right end a segment.
_BUFFER = 2
# With fewer, z follows Student's distribution and not yet the normal one.
_ENOUGH_SEGMENTS = 50
_GAP = " "  # never a word


def aligned_words(reference: str, hypothesis: str) -> list[tuple[str, str]]:
    """Pairs of reference and hypothesis words, at sclite's costs. The empty string is no word.

    Args:
        reference: What was said.
        hypothesis: What was recognised.

    >>> aligned_words("one two", "One")
    [('one', 'one'), ('two', '')]
    """
    pairs = align(*scored_words(reference, hypothesis), _GAP, sclite_mode=True)
    return [(said.strip(), found.strip()) for said, found in pairs]


def bootstrap_interval(errors: ArrayLike, words: ArrayLike, seed: int = 0) -> tuple[float, float]:
    """95 % limits, in percent, of the sum of errors over that of words, by resampling the blocks.

    Give the differences between two systems' errors for the limits of the difference.

    Args:
        errors: (blocks,) counts, one for each speaker or utterance.
        words: The (blocks,) words in each.
        seed: Of the resampling.

    >>> bootstrap_interval([1, 2, 3, 2], [10, 10, 10, 10])
    (12.5, 27.5)
    """
    blocks, random = np.stack([errors, words], 1).astype(float), np.random.default_rng(seed)
    draws = (
        blocks[random.integers(len(blocks), size=len(blocks))].sum(0) for _ in range(_RESAMPLES)
    )
    low, high = np.percentile([100 * own / max(1, total) for own, total in draws], [2.5, 97.5])
    return float(low), float(high)


def wilcoxon(differences: ArrayLike) -> float:
    """The signed-rank test, on the differences between two systems' rates for each speaker.

    Args:
        differences: (speakers,) numbers.

    >>> wilcoxon([1.0, 2.5, 0.5, 3.0, 2.0, 1.5])
    0.03125
    """
    from scipy import stats  # slow to import, and seldom needed

    # Equal rates reached by different sums should tie.
    rounded = np.asarray(differences, float).round(9)
    return float(stats.wilcoxon(rounded[rounded != 0]).pvalue) if rounded.any() else 1.0


def mcnemar(first_wrong: Sequence[bool], second_wrong: Sequence[bool]) -> float:
    """The exact test, on whether each system got each utterance wrong.

    Args:
        first_wrong, second_wrong: (utterances,) booleans.

    >>> mcnemar([True] * 6, [False] * 6)
    0.03125
    """
    from scipy import stats

    only = [a for a, b in zip(first_wrong, second_wrong, strict=True) if a != b]
    return float(stats.binomtest(sum(only), len(only)).pvalue) if only else 1.0


def matched_pairs(transcripts: Iterable[tuple[str, str, str]]) -> tuple[float, float]:
    """z and p of NIST's sentence-segment test, from each reference and its two hypotheses.

    Args:
        transcripts: For each utterance, the reference and the two hypotheses. z is
            positive where the first makes more errors.

    >>> z, p = matched_pairs([("a b", "x y", "a b"), ("a b", "a y", "a b"), ("a b", "x b", "a b")])
    >>> round(z, 1), round(p, 2)
    (4.0, 0.06)
    """
    differences = [d for own in transcripts for d in segment_differences(*own)]
    if len(differences) < 2 or not any(differences):
        return 0.0, 1.0
    mean, deviation = np.mean(differences), np.std(differences, ddof=1)
    if not deviation:  # the normal approximation has nothing to go by, and the sign test has
        return math.copysign(math.inf, mean), 2.0 ** (1 - len(differences))
    z = float(mean / deviation * math.sqrt(len(differences)))
    if len(differences) < _ENOUGH_SEGMENTS:
        from scipy import stats

        return z, float(2 * stats.t.sf(abs(z), len(differences) - 1))
    return z, math.erfc(abs(z) / math.sqrt(2))


def segment_differences(reference: str, first: str, second: str) -> Iterator[int]:
    """For each stretch in which either system errs, the first's errors less the second's."""
    slots = zip(_errors_by_slot(reference, first), _errors_by_slot(reference, second), strict=True)
    difference, right_words = None, 0
    for slot, (a, b) in enumerate(slots):
        if a or b:
            difference, right_words = (difference or 0) + a - b, 0
        elif (right_words := right_words + slot % 2) >= _BUFFER and difference is not None:
            yield difference
            difference = None
    if difference is not None:
        yield difference


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p corrected for all of them being tested (Holm 1979).

    Args:
        p_values: One for each test.

    >>> holm([0.01, 0.04])
    [0.02, 0.04]
    """
    order = np.argsort(p_values)
    scaled = (min(1.0, (len(order) - rank) * p_values[i]) for rank, i in enumerate(order))
    corrected = dict(zip(order, accumulate(scaled, max), strict=True))
    return [corrected[index] for index in range(len(order))]


def _errors_by_slot(reference: str, hypothesis: str) -> list[int]:
    """Odd slots are the reference's words, and even ones the gaps that take insertions."""
    slots = [0]
    for said, found in aligned_words(reference, hypothesis):
        if said:
            slots += [int(said != found), 0]
        else:
            slots[-1] += 1
    return slots
