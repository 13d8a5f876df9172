"""Whether an utterance can be aligned with its transcript, told before there is a model."""

from collections.abc import Sequence
from contextlib import suppress

from harken.common import limits
from harken.data import Utterance
from harken.errors import HarkenError, skip
from harken.search.lexicon import Lexicon

# As the default models have them.
_STATES_A_PHONE = 3
_FRAMES_A_SECOND = 100


def too_short(seconds: float, text: str, lexicon: Lexicon) -> str:
    """The problem, or the empty string."""
    words = _phone_counts(text, lexicon)
    if sum(map(min, words)) * _STATES_A_PHONE / _FRAMES_A_SECOND > seconds:
        return f"{seconds:.2f} s is too short for its transcript of {len(words)} word(s)."
    return ""


def too_long(seconds: float, text: str, lexicon: Lexicon) -> str:
    """The problem, or the empty string. Each word may be followed by silence."""
    words = _phone_counts(text, lexicon)
    states = (sum(map(sum, words)) + len(words) + 1) * _STATES_A_PHONE
    if states * seconds * _FRAMES_A_SECOND > limits.TRELLIS_CELLS:
        return (
            f"{seconds / 60:.1f} min with {len(words)} word(s) is too long to train or tune on. "
            "Cut it into pieces by offset and duration: `harken align` gives each word's time."
        )
    return ""


def without_too_long(utterances: Sequence[Utterance], lexicon: Lexicon) -> list[Utterance]:
    kept = []
    for utterance in utterances:
        problem = ""
        with suppress(HarkenError):  # reported when the audio is wanted
            problem = too_long(utterance.audio.seconds(), utterance.text, lexicon)
        if problem:
            skip(f"{utterance.place}: {problem}")
        else:
            kept.append(utterance)
    return kept


def _phone_counts(text: str, lexicon: Lexicon) -> list[list[int]]:
    """Of each word's pronunciations. A word without one counts by its letters."""
    known = lexicon.pronunciations
    return [[len(phones) for phones in known.get(key, [key])] for key in lexicon.keys(text)]
