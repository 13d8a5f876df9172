"""Choosing an enhancer for a recogniser that has no gradient, by its word errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from harken.data import Condition, Utterance, sample_utterances
from harken.errors import HarkenError, warn
from harken.inference.decoding import recognize_all
from harken.recognizer import Program
from harken.runtime import Run, tracking
from harken.runtime.progress import progress_bar
from harken.scoring import Errors
from harken.tuning.candidate import R, frozen_copy, with_enhancement
from harken.tuning.keeper import Judgement, difference
from harken.tuning.marking import errors_by_id, with_guessed_texts
from harken.tuning.options import TuningOptions
from harken.tuning.results import ANSWERS, Tuned
from harken.tuning.takes import split_held_out, with_distinct_ids

Setting = dict[str, dict[str, Any]]
_SHARES = (0.0, 0.1, 0.3)
# For each enhancer, the option that sets how hard it works, and the factors to try on it.
_STRENGTHS = {
    "mask": ("strength", (1.0, 1.4, 0.7)),
    **dict.fromkeys(
        ("log_mmse", "mmse", "wiener", "subtraction", "mbss", "mfns", "css"), ("alpha", (1.0, 2.0))
    ),
}
_FEWEST_UTTERANCES = 4


def settings_around(enhancers: Setting, few: bool = False) -> list[Setting]:
    """Weaker and stronger, with more and less of the input added back. The likeliest come first."""
    enhancers = {name: own for name, own in enhancers.items() if name != "share"}
    versions = [enhancers]
    if name := next((name for name in enhancers if name in _STRENGTHS), None):
        key, factors = _STRENGTHS[name]
        value = enhancers[name].get(key, 1.0)
        versions = [
            enhancers | {name: enhancers[name] | {key: value * f}}
            for f in factors[: 2 if few else None]
        ]
    flat = {"per_band": False, "by_snr": False}
    shares = [
        {"share": {"share": share, **flat}} if share else {}
        for share in _SHARES[: 2 if few else None]
    ]
    return [version | share for version in versions for share in shares]


def search(
    recognizer: R,
    candidates: Sequence[R],
    speech: Sequence[Utterance],
    condition: Condition,
    options: TuningOptions,
    out: Path | None,
    run: Run,
) -> Tuned[R]:
    """Successive halving: each round hears more speech, and drops the worse half of the settings.

    If the calls are too few for all `candidates`, the last are left out. The winner and the
    incoming `recognizer` then hear held-out speech, and the better is kept.
    """
    if isinstance(recognizer, Program):
        recognizer.cache.keep_in(out and out / ANSWERS)
    try:
        with progress_bar("Searching", options.calls, run.progress) as advance:
            trials = _Trials(
                frozen_copy(recognizer), condition, replace(run, progress=False), advance
            )
            return trials.choose(candidates, speech, options)
    finally:
        if isinstance(recognizer, Program):
            recognizer.cache.keep_in(None)


class _Trials:
    def __init__(
        self, incoming: Any, condition: Condition, run: Run, advance: Callable[[str], None]
    ) -> None:
        self.incoming, self.condition, self.run, self.advance = incoming, condition, run, advance

    def choose(
        self,
        candidates: Sequence[R],
        speech: Sequence[Utterance],
        options: TuningOptions,
    ) -> Tuned[R]:
        transcribed = [utterance for utterance in speech if utterance.text]
        if not transcribed and not self.condition.varies:
            raise HarkenError(
                "A recogniser without a gradient is tuned by its word errors. Give transcripts, or "
                "clean speech and noise.source."
            )
        parts = split_held_out(
            transcribed or speech, options.held_out, self.run.seed, by_speaker=False
        )
        fitting, held_out = (
            sample_utterances(with_distinct_ids(own), options.calls, self.run.seed) for own in parts
        )
        # Without transcripts, each utterance costs one more call, on its clean audio.
        extra = 0 if transcribed else 1
        held_out = held_out[: max(1, int(options.calls * options.held_out / (2 + extra)))]
        budget = options.calls - (2 + extra) * len(held_out)
        best = self._halve(list(candidates), fitting, budget, extra)
        if not held_out:
            return Tuned(best, None, None, 0, [])
        held_out = self._with_texts(held_out)
        before, after = (
            Judgement.of(self._errors(own, held_out), math.nan) for own in (self.incoming, best)
        )
        if after.verdict.errors > before.verdict.errors:
            warn("No setting improved the held-out utterances, so the model is unchanged.")
            return Tuned(
                self.incoming, before.verdict, before.verdict, None, [], difference(before, before)
            )
        return Tuned(best, before.verdict, after.verdict, 0, [], difference(before, after))

    def _halve(self, candidates: list[R], speech: list[Utterance], budget: int, extra: int) -> R:
        def rounds(count: int) -> int:
            return math.ceil(math.log2(count))

        while (
            len(candidates) > 2
            and budget < rounds(len(candidates)) * (len(candidates) + extra) * _FEWEST_UTTERANCES
        ):
            candidates.pop()
        errors, heard = dict.fromkeys(candidates, 0), 0
        while len(errors) > 1:
            count = budget // rounds(len(errors)) // (len(errors) + extra)
            fresh = self._with_texts(speech[heard : heard + count])
            budget, heard = budget - count * (len(errors) + extra), heard + count
            for candidate in errors:
                errors[candidate] += sum(own.errors for _, own in self._errors(candidate, fresh))
            ranked = sorted(errors.items(), key=lambda pair: pair[1])
            tracking.log({"settings": len(errors), "utterances": heard, "errors": ranked[0][1]})
            errors = dict(ranked[: (len(errors) + 1) // 2])
        return next(iter(errors))

    def _with_texts(self, speech: list[Utterance]) -> list[Utterance]:
        heard = self._hear(
            self.incoming, self.condition.codec_only().apply([u for u in speech if not u.text])
        )
        return with_guessed_texts(speech, heard)

    def _errors(self, candidate: R, speech: list[Utterance]) -> list[tuple[str, Errors]]:
        heard = self._hear(candidate, self.condition.apply(speech, "calibrate"))
        return errors_by_id(candidate, speech, heard)

    def _hear(self, recognizer: Any, speech: list[Utterance]) -> dict[str, str]:
        heard = recognize_all(recognizer, speech, self.run)
        for _ in speech:
            self.advance("")
        return heard


def with_setting(start: R, setting: Setting) -> R:
    """`start` holds any learned values."""
    candidate = with_enhancement(start, setting)
    if "mask" in setting and "mask" in start.frontend.enhancers:  # whatever its strength
        candidate.frontend.enhancers["mask"].load_state_dict(
            start.frontend.enhancers["mask"].state_dict()
        )
    return candidate
