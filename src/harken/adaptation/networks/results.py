"""What adapting a network has done, in figures and in words."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from harken.adaptation.networks.estimate import Estimate
from harken.adaptation.pseudo_labels.clips import extent_of
from harken.adaptation.pseudo_labels.labeller import PseudoLabel
from harken.adaptation.pseudo_labels.store import LABELS
from harken.common.files import PathLike, remove_file, user_path, write_file
from harken.common.output_record import noted_in_record
from harken.data import Row, Utterance, write_csv
from harken.recognizer import SpeechRecognizer
from harken.runtime.announcements import counted
from harken.scoring.error_rates import rate_name
from harken.tuning.results import Difference, Tuned, ValidationScore

SUMMARY, LEFT_OUT, PSEUDO_LABELS = "adaptation.txt", "left_out.csv", "pseudo_labels.csv"


class GeneralSpeech(NamedTuple):
    """What changed on the part of `keep` that was held out."""

    changed: ValidationScore  # the new hypotheses against the old
    commas: tuple[int, int]  # before and after
    # Of the clips that have transcripts, if any do.
    before: ValidationScore | None = None
    after: ValidationScore | None = None
    difference: Difference | None = None
    unit: str = "word"

    def summary(self) -> str:
        changed, (old, new) = self.changed, self.commas
        words = f"{changed.words} held-out {self.unit}s"
        text = f"In the general speech, {changed.wer:.1f} % of {words} changed"
        text += (
            f", and there are {counted(new, 'comma')} where there were {old}."
            if old or new
            else "."
        )
        if self.before and self.after and self.difference:
            text += f" Its {rate_name(self.unit)} was {self.before.wer:.1f} %"
            text += f" and is {self.after.wer:.1f} %"
            _, low, high = self.difference
            text += (
                "."
                if math.isinf(low)
                else f", with limits of {low:+.1f} to {high:+.1f} on the difference."
            )
        return text


@dataclass(frozen=True)
class Adapted(Tuned[SpeechRecognizer]):
    """`steps` is None if the original was kept.

    `before` and `after` need held-out speech with transcripts. Without it there is an `estimate`.
    """

    speakers: int = 0  # in that speech, if none of them is in the training speech
    scale: float | None = None  # the share of the learned change that was kept
    general: GeneralSpeech | None = None
    left_out: list[tuple[Utterance, str]] = field(default_factory=list)
    estimate: Estimate | None = None
    pseudo_labels: list[PseudoLabel] = field(default_factory=list)

    def summary(self) -> str:
        lines = [self.estimate.summary() if self.estimate else self.rates()]
        if self.before:
            whose = (
                f"That speech is of {counted(self.speakers, 'speaker')} outside the training set"
                if self.speakers
                else "That speech may be of speakers in the training set"
            )
            chose = "it also chose the checkpoint, so the gain may look larger than it is"
            lines.append(f"{whose}, and {chose if self.chose else 'it chose nothing'}.")
            if self.noise:
                lines.append(f"It is in {self.noise} that the model did not learn from.")
        if self.steps is not None:
            if self.scale and self.scale < 1:
                lines.append(f"{100 * self.scale:.0f} % of the learned change is kept.")
            unchecked = "Nothing has checked general speech. keep=SPEECH does, and protects it."
            lines.append(self.general.summary() if self.general else unchecked)
        return "\n".join(lines)

    def rates(self) -> str:
        if self.steps is None and self.before and self.after and self.after != self.before:
            return (
                f"{rate_name(self.unit)} on {self.before.words} held-out {self.unit}s: "
                f"{self.before.wer:.1f} % before, and {self.after.wer:.1f} % when adapted. "
                "Nothing was gained, so the model is unchanged."
            )
        return super().rates()

    def figures(self) -> dict[str, float]:
        """For a tracker."""
        scores = {"before": self.before, "after": self.after}
        figures = {f"held_out_wer_{name}": own.wer for name, own in scores.items() if own}
        figures |= {"general_changed": self.general.changed.wer} if self.general else {}
        for name in ("disagreement", "instability"):
            if change := getattr(self.estimate, name, None):
                figures |= {f"{name}_before": change.before, f"{name}_after": change.after}
        return figures | {"scale": self.scale or 0, "left_out": len(self.left_out)}

    def save(self, folder: PathLike) -> None:
        super().save(folder := user_path(folder))
        rows = [
            {
                "id": own.id,
                "place": own.place,
                "problem": f"The transcript {problem}.",
                "text": own.text,
            }
            for own, problem in self.left_out
        ]
        with noted_in_record(folder):
            write_file(folder / SUMMARY, self.summary() + "\n")
            for name, own in ((LEFT_OUT, rows), (PSEUDO_LABELS, [*map(_row, self.pseudo_labels)])):
                if own:
                    write_csv(folder / name, own)
                else:
                    remove_file(folder / name)
        (folder / LABELS).unlink(missing_ok=True)


def _row(label: PseudoLabel) -> Row:
    clip, extent = label.clip, extent_of(label.clip)
    return {
        "id": clip.id,
        "recording": str(extent.path.absolute()) if extent else "",
        "start": round(extent.start, 3) if extent else "",
        "end": round(extent.end, 3) if extent else "",
        "guess": clip.text,
        "instability": round(label.instability, 2) if label.changes else "",
        "left_out": label.problem and f"The clip {label.problem}.",
    }
