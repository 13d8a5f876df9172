"""When to tune, and on what (Kleinschmidt 2010, section 6.2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal

import torch

from harken.common.options import checked, keywords_of
from harken.data import Speech, Utterance, utterances_of
from harken.enhance import Enhancement
from harken.recognizer.objectives import ObjectiveSpec
from harken.runtime import Run
from harken.tuning.candidate import with_enhancement
from harken.tuning.defaults import CAUTIOUS
from harken.tuning.options import TuningOptions
from harken.tuning.plan import Plan
from harken.tuning.planning import plan_fixed_copies
from harken.tuning.self_training import self_train
from harken.tuning.tuner import R, tune_on_copies

Grouping = Literal["noise", "speaker", "both"]

_ENOUGH_TO_HOLD_OUT = 5


@dataclass(frozen=True)
class Calibrated(Generic[R]):
    """A tuned recogniser for each noise, speaker, or pair of them."""

    by: Grouping
    recognizers: dict[tuple[str, ...], R]
    fallback: R

    def recognizer_for(self, utterance: Utterance) -> R:
        return self.recognizers.get(_key(utterance, self.by), self.fallback)


@keywords_of(TuningOptions)
def calibrate(
    recognizer: R,
    utterances: Speech,
    by: Grouping,
    enhance: Enhancement = None,
    objective: ObjectiveSpec = None,
    seed: int = 0,
    **options: Any,
) -> Calibrated[R]:
    """Tune on each group of transcribed utterances, by their `condition` and `speaker`.

    One utterance in a group is enough. Groups that were not seen get the untuned enhancement.

    Args:
        recognizer: It is left as it is.
        utterances: Transcribed speech.
        by: "noise", "speaker" or "both".
        enhance, objective, seed, **options: As in `harken.tune`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=2)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> noisy = harken.data.Condition("white").apply(corpus.test)
    >>> calibrated = calibrate(model, noisy[::10], "speaker", "mfns")
    >>> list(calibrated.recognizers), list(calibrated.recognizer_for(noisy[1]).frontend.enhancers)
    ([('test00',), ('test01',)], ['mfns'])
    """
    checked("by", by, Grouping)
    start = with_enhancement(recognizer, enhance)
    groups = defaultdict(list)
    for utterance in utterances_of(utterances, "tuning", needs_text=True):
        groups[_key(utterance, by)].append(utterance)
    recognizers = {}
    for key, group in groups.items():
        defaults = CAUTIOUS if len({u.id for u in group}) < _ENOUGH_TO_HOLD_OUT else {}
        recognizers[key] = tune_further(
            start,
            group,
            objective,
            TuningOptions.parse(defaults | TuningOptions.given(options)),
            seed,
        )
    return Calibrated(by, recognizers, start)


@keywords_of(TuningOptions)
@torch.inference_mode(False)
def tune_unsupervised(
    recognizer: R,
    utterances: Speech,
    enhance: Enhancement = None,
    objective: ObjectiveSpec = None,
    passes: int = 2,
    seed: int = 0,
    **options: Any,
) -> R:
    """Tune on the recogniser's own hypotheses, decoding anew for each pass.

    Transcripts are ignored, so nothing can check the result.

    Args:
        recognizer: It is left as it is, and a tuned copy is returned.
        utterances: Recordings from the noisy place.
        passes: How often to decode and tune.
        enhance, objective, seed, **options: As in `harken.tune`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> noisy = harken.data.Condition("white").apply(corpus.test)
    >>> tuned = tune_unsupervised(model, noisy, "mfns")
    >>> harken.evaluate(tuned, noisy).wer < harken.evaluate(model, noisy).wer
    True
    """
    start, passes = with_enhancement(recognizer, enhance), checked("passes", passes, int, low=1)
    speech = utterances_of(utterances, "tuning", sample_rate=start.frontend.sample_rate)
    chosen = TuningOptions.parse(CAUTIOUS | TuningOptions.given(options))
    plan = Plan("self-training", start, start, speech, objective, chosen, passes=passes)
    run = Run(seed, start.frontend.device)
    return self_train(plan_fixed_copies(plan, speech, run), run)


def tune_further(
    recognizer: R,
    utterances: Sequence[Utterance],
    objective: ObjectiveSpec,
    options: TuningOptions,
    seed: int = 0,
) -> R:
    """The recogniser's own enhancers, on the utterances as they are, in this process alone."""
    run = Run(seed, recognizer.frontend.device)
    return tune_on_copies(recognizer, utterances, None, objective, options, run).recognizer


def _key(utterance: Utterance, by: Grouping) -> tuple[str, ...]:
    noise, speaker = (utterance.condition,), (utterance.talker,)
    return {"noise": noise, "speaker": speaker, "both": noise + speaker}[by]
