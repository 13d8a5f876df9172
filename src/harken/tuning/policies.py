"""When to tune, and on what (Kleinschmidt 2010, section 6.2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal

from harken.data import AudioBatches, Utterance
from harken.enhance import Enhancement
from harken.options import checked
from harken.tuning.candidate import R, with_enhancement
from harken.tuning.tuner import tune

Grouping = Literal["noise", "speaker", "both"]

# With little speech and nothing to check against, only a short way from the start is safe.
CAUTIOUS: dict[str, Any] = {"rounds": 1, "steps": 10, "learning_rate": 0.05, "held_out": 0}
_ENOUGH_TO_HOLD_OUT = 5


@dataclass(frozen=True)
class Calibrated(Generic[R]):
    """A tuned recogniser for each noise, speaker, or pair of them."""

    by: Grouping
    recognizers: dict[tuple[str, ...], R]
    fallback: R

    def recognizer_for(self, utterance: Utterance) -> R:
        return self.recognizers.get(_key(utterance, self.by), self.fallback)


def calibrate(
    recognizer: R,
    utterances: Sequence[Utterance],
    by: Grouping,
    enhance: Enhancement = None,
    objective: str | None = None,
    **options: Any,
) -> Calibrated[R]:
    """Tune on each group of transcribed utterances, by their `condition` and `speaker`.

    One utterance in a group is enough. Groups that were not seen get the untuned enhancement.
    """
    checked("by", by, Grouping)
    start = with_enhancement(recognizer, enhance)
    groups = defaultdict(list)
    for utterance in utterances:
        groups[_key(utterance, by)].append(utterance)
    recognizers = {}
    for key, group in groups.items():
        defaults = CAUTIOUS if len({u.id for u in group}) < _ENOUGH_TO_HOLD_OUT else {}
        recognizers[key] = tune(start, group, None, objective, **defaults | options).recognizer
    return Calibrated(by, recognizers, start)


def tune_unsupervised(
    recognizer: R,
    utterances: Sequence[Utterance],
    enhance: Enhancement = None,
    objective: str | None = None,
    passes: int = 2,
    **options: Any,
) -> R:
    """Tune on the recogniser's own hypotheses, decoding anew for each pass.

    Transcripts are ignored, so nothing can check the result.
    """
    current = with_enhancement(recognizer, enhance)
    frontend = current.frontend
    for _ in range(checked("passes", passes, int, low=1)):
        guessed = [
            replace(utterance, text=text)
            for batch in AudioBatches(utterances, frontend.sample_rate)
            for utterance, text in zip(
                batch.utterances, current.recognize(*batch.to(frontend.device)[1:]), strict=True
            )
        ]
        current = tune(current, guessed, None, objective, **CAUTIOUS | options).recognizer
    return current


def _key(utterance: Utterance, by: Grouping) -> tuple[str, ...]:
    noise, speaker = (utterance.condition,), (utterance.talker,)
    return {"noise": noise, "speaker": speaker, "both": noise + speaker}[by]
