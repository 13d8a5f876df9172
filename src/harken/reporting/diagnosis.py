"""Where a system's errors lie: its commonest confusions and its worst speakers."""

from collections import Counter
from collections.abc import Sequence

from harken.data import Row
from harken.evaluation.results import Outcome, by_speaker
from harken.scoring import Errors, aligned_words


def confusions(outcomes: Sequence[Outcome], most: int) -> list[Row]:
    """The commonest first. An insertion has no reference, and a deletion no hypothesis."""
    wrong = (outcome for outcome in outcomes if outcome.errors.errors)
    pairs = (pair for own in wrong for pair in aligned_words(own.reference, own.hypothesis))
    counts = Counter(pair for pair in pairs if pair[0] != pair[1])
    return [
        {"reference": said, "hypothesis": found, "count": count}
        for (said, found), count in counts.most_common(most)
    ]


def worst_speakers(outcomes: Sequence[Outcome]) -> list[tuple[str, Errors]]:
    """All of them, by falling error rate."""
    return sorted(by_speaker(outcomes).items(), key=lambda own: (-own[1].wer, -own[1].errors))


def in_brief(outcomes: Sequence[Outcome], most: int = 5) -> list[str]:
    """A line on each, for a terminal."""
    pairs = [
        f"{row['reference'] or '(nothing)'} -> {row['hypothesis'] or '(nothing)'} ({row['count']})"
        for row in confusions(outcomes, most)
    ]
    speakers = [f"{name} ({own.wer:.1f} %)" for name, own in worst_speakers(outcomes)[:most]]
    lines = [f"Commonest confusions: {', '.join(pairs)}"] * bool(pairs)
    return lines + [f"Worst speakers: {', '.join(speakers)}"] * (bool(pairs) and len(speakers) > 1)
