"""Telling whether adaptation helped, where no speech has a transcript."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from harken.adaptation.pseudo_labels.labeller import PseudoLabel
from harken.data import word_keys
from harken.data.text.scripts import split_at_breaks
from harken.scoring import Errors
from harken.tuning.results import Difference, Round, ValidationScore
from harken.tuning.validation import Validation, difference

# A model has collapsed if its words have become fewer or more than the guesses' by this factor.
_FACTOR = 1.5
# Or if it gives one text for this share of the clips, and for twice as many as the original did.
_SAME_TEXT, _FEWEST_CLIPS = 0.5, 6
FEWEST_WORDS = 350  # of a held-out set that can show a change of a few points


class Change(NamedTuple):
    """Of a share of the words, in percent."""

    before: float
    after: float
    difference: Difference

    def __str__(self) -> str:
        _, low, high = self.difference
        limits = f" (95 % limits of the change: {low:+.1f} to {high:+.1f})" * math.isfinite(low)
        return f"{self.before:.1f} % before and {self.after:.1f} % after{limits}"


class Estimate(NamedTuple):
    """Signs from held-out audio. None of them is an error rate."""

    words: int
    by_teacher: bool  # or else the guesses are the original model's stable ones
    disagreement: Change  # with the guesses
    instability: Change | None = None  # the words that change at another speed
    collapse: str = ""  # how the adapted model has collapsed, if it has
    unit: str = "word"

    @property
    def harm(self) -> str:
        """Why the original model is better, or "" if nothing says so."""
        if self.collapse:
            return f"The adapted model collapsed: it {self.collapse}."
        if self.instability is None:
            return "No checkpoint came closer to the guesses."
        return "The adapted model is less stable." * (self.instability.difference.low > 0)

    @property
    def helped(self) -> bool:
        """Whether the signs point to a gain, beyond chance."""
        return not self.harm and self.disagreement.difference.high < 0

    def summary(self) -> str:
        whose = (
            "the teacher's guesses" if self.by_teacher else "the original model's stable guesses"
        )
        words = f"{self.words} held-out {self.unit}s"
        lines = [
            "No speech has a transcript, so these are estimates, and not error rates.",
            f"Disagreement with {whose}, on {words}: {self.disagreement}.",
        ]
        if self.instability:
            lines.append(
                f"{self.unit.capitalize()}s that change at another speed: {self.instability}."
            )
        if self.harm:
            lines.append(f"{self.harm} So the model is unchanged.")
        else:
            lines.append("It probably helped." if self.helped else "That cannot tell if it helped.")
        if self.words < FEWEST_WORDS and not (self.helped or self.collapse):
            lines.append(f"So few {self.unit}s can hide a gain or a loss.")
        return "\n".join(
            [*lines, "For a real figure, correct the clips that `harken pick` chooses."]
        )


def change_between(before: Validation, after: Validation) -> Change:
    return Change(before.score.wer, after.score.wer, difference(before, after))


def change_of_closest(before: ValidationScore, history: Sequence[Round]) -> Change:
    """Of the best checkpoint, where none was kept. The history has no clips to give limits."""
    after = min((own.validation.wer for own in history if own.validation), default=before.wer)
    return Change(before.wer, after, Difference(after - before.wer, -math.inf, math.inf))


def instability(before: Sequence[PseudoLabel], after: Sequence[PseudoLabel]) -> Change:
    """Over the clips that either model has a guess for. No guess, or a loop, is all unstable."""
    found = [{own.clip.id: own.changes for own in part if own.changes} for part in (before, after)]
    clips = found[1] | found[0]

    def measured(own: dict[str, Errors]) -> Validation:
        rows = ((name, own.get(name) or Errors(n.words, n.words)) for name, n in clips.items())
        # One clip's many insertions should not outweigh the others.
        capped = ((name, Errors(n.words, min(n.errors, n.words))) for name, n in rows)
        return Validation.of(capped, math.nan)

    first, last = map(measured, found)
    # The two write different numbers of words, so each clip's share is put on the original's.
    shares = {name: errors / max(1, words) for name, (errors, words) in last.recordings.items()}
    scaled = {name: (shares[name] * n, n) for name, (_, n) in first.recordings.items()}
    limits = difference(first, last._replace(recordings=scaled))  # type: ignore[arg-type]
    return Change(first.score.wer, first.score.wer + limits.points, limits)


def collapse(guesses: Sequence[str], before: Sequence[str], after: Sequence[str]) -> str:
    """From the references of some clips, and the texts of the two models for them."""
    expected, original, written = (
        sum(len(split_at_breaks(text)) for text in own) for own in (guesses, before, after)
    )
    if written * _FACTOR < expected and written < original:
        return "writes far too few words"
    if written > _FACTOR * expected and written > original:
        return "writes far too many words"
    old, new = (
        max(Counter(tuple(word_keys(text)) for text in own).values(), default=0)
        for own in (before, after)
    )
    is_constant = new >= max(_FEWEST_CLIPS, _SAME_TEXT * len(after), 2 * old)
    return "writes the same for most clips" * is_constant
