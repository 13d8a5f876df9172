"""When to tune, and on what (Kleinschmidt 2010, section 6.2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal

from harken.common.options import checked, keywords_of
from harken.data import Speech, Utterance, utterances_of
from harken.enhance import Enhancement
from harken.inference.decoding import recognize_all
from harken.runtime import Run
from harken.tuning.candidate import with_enhancement
from harken.tuning.options import TuningOptions
from harken.tuning.tuner import R, tune_on_takes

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


@keywords_of(TuningOptions)
def calibrate(
    recognizer: R,
    utterances: Speech,
    by: Grouping,
    enhance: Enhancement = None,
    objective: str | None = None,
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
            start, group, objective, TuningOptions.parse(defaults | options), seed
        )
    return Calibrated(by, recognizers, start)


@keywords_of(TuningOptions)
def tune_unsupervised(
    recognizer: R,
    utterances: Speech,
    enhance: Enhancement = None,
    objective: str | None = None,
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
    current = with_enhancement(recognizer, enhance)
    speech = utterances_of(utterances, "tuning", sample_rate=current.frontend.sample_rate)
    # Utterances that share an id are takes of one recording, and each is heard by itself.
    numbered = [replace(utterance, id=str(n)) for n, utterance in enumerate(speech)]
    for _ in range(checked("passes", passes, int, low=1)):
        heard = recognize_all(current, numbered, Run(device=current.frontend.device))
        guessed = [replace(speech[int(number)], text=text) for number, text in heard.items()]
        current = tune_further(
            current, guessed, objective, TuningOptions.parse(CAUTIOUS | options), seed
        )
    return current


def tune_further(
    recognizer: R,
    utterances: Sequence[Utterance],
    objective: str | None,
    options: TuningOptions,
    seed: int = 0,
) -> R:
    """The recogniser's own enhancers, on the utterances as they are, in this process alone."""
    run = Run(seed, recognizer.frontend.device)
    return tune_on_takes(recognizer, utterances, None, objective, options, run).recognizer


def _key(utterance: Utterance, by: Grouping) -> tuple[str, ...]:
    noise, speaker = (utterance.condition,), (utterance.talker,)
    return {"noise": noise, "speaker": speaker, "both": noise + speaker}[by]
