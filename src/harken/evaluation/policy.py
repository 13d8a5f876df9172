"""Tuning during the test (Kleinschmidt 2010, chapter 6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from harken.common.options import Options, option
from harken.common.renaming import Renamed
from harken.data import Condition, Corpus, Utterance, sample_utterances
from harken.inference import recognize_all
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.tuning import Dialogue, calibrate, simulate_dialogue, tune_unsupervised

_TUNING = ("objective", "steps", "optimizer", "parameters", "constrained", "rounds")


@dataclass(frozen=True)
class Policy(Options):
    """When a test tunes the recogniser's own enhancers, and on what.

    Args:
        name: "noise" calibrates on one training utterance in the noise. "speaker" and "both" take
            each test speaker's first utterance, clean or in the noise. "unsupervised" tunes on the
            test's own hypotheses, and "dialogue" on each that a simulated user confirms.
        objective: Of that tuning.
        steps: How many are taken at a time. None is 4 in a dialogue, and otherwise 10.
        set_aside: Whether to leave each speaker's first utterance out, as "speaker" and "both" do.
        optimizer, parameters, constrained, rounds: As in `harken.tune`. No rounds is what suits.
        by_noise: Whether a dialogue keeps values for each kind of noise.

    >>> speech = [Utterance(name, "a.wav", speaker="s") for name in "abc"]
    >>> [utterance.id for utterance in Policy("speaker").scored(speech)]
    ['b', 'c']
    """

    name: Literal["none", "noise", "speaker", "both", "unsupervised", "dialogue"] = "none"
    objective: str = "posterior"
    steps: int | None = option(None, low=1)
    set_aside: bool = False
    optimizer: Literal["adam", "lbfgs", "cg"] = "adam"
    parameters: str = "*"
    constrained: bool = True
    rounds: int | None = option(None, low=1, high=10_000)
    by_noise: bool = True

    def scored(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        """Without each speaker's first utterance, if that is for calibration."""
        aside = self.set_aside or self.name in ("speaker", "both")
        firsts = {u.id for u in _firsts(utterances)} if aside else set()
        return [utterance for utterance in utterances if utterance.id not in firsts]

    def decode(
        self,
        recognizer: Recognizer,
        utterances: Sequence[Utterance],
        corpus: Corpus,
        condition: Condition,
        run: Run,
    ) -> dict[str, str]:
        """The words of each utterance by id, with the recogniser's own enhancers tuned."""
        recognizer = recognizer.to(run.device)
        options = {n: own for n in _TUNING if (own := getattr(self, n)) is not None}
        if self.name == "dialogue":
            dialogue = Dialogue(recognizer, by_noise=self.by_noise, **options)
            decoded = simulate_dialogue(dialogue, utterances)
            return {utterance.id: text for utterance, text in zip(utterances, decoded, strict=True)}
        if self.name == "unsupervised":
            return recognize_all(
                tune_unsupervised(recognizer, utterances, **options), utterances, run
            )
        own = (
            sample_utterances(corpus.part("tuning"), 1, run.seed)
            if self.name == "noise"
            else _firsts(corpus.test)
        )
        speech = own if self.name == "speaker" else condition.apply(own, "calibrate")
        tuned = calibrate(
            recognizer, speech, "noise" if self.name == "noise" else "speaker", **options
        )
        groups: dict[Recognizer, list[Utterance]] = {}
        for utterance in utterances:
            groups.setdefault(tuned.recognizer_for(utterance), []).append(utterance)
        return {
            k: v
            for model, group in groups.items()
            for k, v in recognize_all(model, group, run).items()
        }

    hear = Renamed("decode")


def _firsts(utterances: Sequence[Utterance]) -> list[Utterance]:
    return list({utterance.talker: utterance for utterance in reversed(utterances)}.values())
