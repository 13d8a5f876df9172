"""Tables of systems under conditions, each set against a baseline."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from harken.data import Row
from harken.evaluation.results import Outcome, by_speaker, total
from harken.reporting.diagnosis import worst_speakers
from harken.scoring import bootstrap_interval, holm, matched_pairs, mcnemar, wilcoxon
from harken.scoring.error_rates import rate_name

# With fewer speakers than this, the bootstrap resamples utterances.
_ENOUGH_SPEAKERS = 8
_LEVEL = 0.05


@dataclass
class Scored:
    """One system under one condition, over one test set or all folds."""

    system: str
    condition: str
    outcomes: list[Outcome]
    folder: Path
    results: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def wer(self) -> float:
        return total(self.outcomes).wer

    @cached_property
    def interval(self) -> tuple[float, float]:
        return _interval(self.outcomes, [outcome.errors.errors for outcome in self.outcomes])


@dataclass
class Table:
    """Under each condition the baseline is the first system, unless another is named.

    `recovery` names a system without some loss and one with it, for the share that others win back.
    """

    title: str
    runs: list[Scored]
    baseline: str | None = None
    recovery: Sequence[str] = ()

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        rows = [self._row(run) for run in self.runs]
        tested = [row for row in rows if "p matched pairs" in row]
        for row, p in zip(tested, holm([row["p matched pairs"] for row in tested]), strict=True):
            real = p < _LEVEL and row["difference low"] * row["difference high"] > 0
            better = "better" if row["difference"] < 0 else "worse"
            row |= {"p corrected": p, "verdict": better if real else "too small to tell"}
        return rows

    def shown(self) -> list[Row]:
        """The rows as text, for people."""
        shown: list[Row] = []
        names = sorted({rate_name(row["unit"]) for row in self.rows}, reverse=True)
        headline = f"{' or '.join(names)} %"
        for row in self.rows:
            cells = {key: row[key] for key in ("system", "condition")}
            cells[headline] = "{WER:.1f} ({WER low:.1f} to {WER high:.1f})".format_map(row)
            cells.setdefault("CER %", f"{row['CER']:.1f}")
            difference = "{difference:+.1f} ({difference low:+.1f} to {difference high:+.1f})"
            cells["difference"] = difference.format_map(row) if "verdict" in row else ""
            for name in ("Wilcoxon", "matched pairs", "McNemar"):
                p = row.get(f"p {name}")
                cells[f"p, {name}"] = "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"
            if self.recovery:
                cells["recovered %"] = f"{row['recovered']:.0f}" if "recovered" in row else ""
            untested = "no common utterance" if row["against"] else "baseline"
            shown.append(cells | {"verdict": row.get("verdict", untested)})
        return shown

    def _row(self, run: Scored) -> dict[str, Any]:
        peers = {other.system: other for other in self.runs if other.condition == run.condition}
        baseline, errors = (
            peers.get(self.baseline or "", next(iter(peers.values()))),
            total(run.outcomes),
        )
        row: dict[str, Any] = {
            "table": self.title,
            "system": run.system,
            "condition": run.condition,
        }
        row |= {"WER": errors.wer, "WER low": run.interval[0], "WER high": run.interval[1]}
        row |= {
            "CER": errors.cer,
            "errors": errors.errors,
            "words": errors.words,
            "unit": errors.unit,
        }
        if self.recovery:
            without, within = (peers[name].wer for name in self.recovery)
            if within > without and run.system not in self.recovery:
                row["recovered"] = 100 * (within - run.wer) / (within - without)
        if run is baseline:
            return row | {"against": ""}
        return row | {"against": baseline.system} | paired_tests(run.outcomes, baseline.outcomes)


def paired_tests(outcomes: Sequence[Outcome], baseline: Sequence[Outcome]) -> dict[str, float]:
    """On the utterances that both have, by id and length of reference."""
    theirs = {(outcome.id, outcome.errors.words): outcome for outcome in baseline}
    own = [outcome for outcome in outcomes if (outcome.id, outcome.errors.words) in theirs]
    if not own:
        return {}
    other = [theirs[outcome.id, outcome.errors.words] for outcome in own]
    pairs = list(zip(own, other, strict=True))
    low, high = _interval(own, [a.errors.errors - b.errors.errors for a, b in pairs])
    under_own_speakers = [replace(b, speaker=a.speaker) for a, b in pairs]
    speakers = zip(by_speaker(own).values(), by_speaker(under_own_speakers).values(), strict=True)
    return {
        "difference": total(own).wer - total(other).wer,
        "difference low": low,
        "difference high": high,
        "p Wilcoxon": wilcoxon([a.wer - b.wer for a, b in speakers]),
        "p matched pairs": matched_pairs(
            (a.reference, a.hypothesis, b.hypothesis) for a, b in pairs
        )[1],
        "p McNemar": mcnemar(*([o.errors.errors > 0 for o in side] for side in (own, other))),
    }


def speaker_rows(runs: Sequence[Scored]) -> list[Row]:
    return [
        {"system": run.system, "condition": run.condition, "speaker": name}
        | {"WER": errors.wer, "CER": errors.cer, "words": errors.words}
        for run in runs
        for name, errors in worst_speakers(run.outcomes)
    ]


def _interval(outcomes: Sequence[Outcome], errors: Sequence[int]) -> tuple[float, float]:
    """A speaker's utterances go together, because their errors do."""
    enough = len({outcome.speaker for outcome in outcomes}) >= _ENOUGH_SPEAKERS
    blocks = defaultdict[str, Any](int)
    for outcome, count in zip(outcomes, errors, strict=True):
        blocks[outcome.speaker if enough else outcome.id] += np.array([count, outcome.errors.words])
    return bootstrap_interval(*np.array(list(blocks.values())).T)
