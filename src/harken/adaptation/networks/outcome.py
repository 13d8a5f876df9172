"""The last checks of an adaptation, which decide whether the original is handed back."""

from dataclasses import replace

from harken.adaptation.networks.batches import in_fixed_noise
from harken.adaptation.networks.estimate import (
    Estimate,
    change_between,
    change_of_closest,
    collapse,
    instability,
)
from harken.adaptation.networks.guesses import Guesses
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.results import Adapted
from harken.adaptation.networks.validation import ScalingValidator, compare_general
from harken.adaptation.networks.weights import merged
from harken.data.conditions.marks import with_marks
from harken.errors import warn
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.tuning.validation import Decoded, measured, with_figures


def decode_tests(model: SpeechRecognizer, plan: AdaptationPlan, run: Run) -> list[Decoded]:
    """The held-out speech that chooses nothing: the user's own, and the general speech."""
    parts = in_fixed_noise(plan.test, plan.conditions.test), plan.general_test
    return [Decoded.of(model, part, run) if part else Decoded([]) for part in parts]


def outcome(
    plan: AdaptationPlan, validator: ScalingValidator, before: list[Decoded], run: Run
) -> Adapted:
    tuned = validator.result(plan.candidate.to(run.device))
    shown = plan.test if plan.test and tuned.steps is not None else plan.validation
    adapted = Adapted(
        **vars(replace(tuned, chose=shown is plan.validation)),
        speakers=len({own.talker for own in shown}) * plan.of_other_speakers,
        left_out=plan.left_out,
    )
    if tuned.steps is None:
        return adapted
    model = merged(plan.original, tuned.recognizer, validator.starts)
    model.frontend.tuned_in = with_marks(plan.original.frontend.tuned_in, plan.condition)
    after = decode_tests(model, plan, run)
    general = compare_general(model, before[1], after[1]) if plan.general_test else None
    adapted = replace(
        adapted, recognizer=model, scale=validator.scales[tuned.steps], general=general
    )
    if plan.test:
        first, last = (measured(model, own[0]) for own in (before, after))
        adapted = replace(with_figures(adapted, first, last), noise=plan.conditions.held_out)
    if plan.estimates:  # a tie may still be a gain, and further checks follow
        return adapted
    if adapted.before and adapted.after and adapted.after.errors >= adapted.before.errors:
        return replace(adapted, recognizer=plan.original, steps=None, scale=None, general=None)
    return adapted


def with_estimate(adapted: Adapted, guesses: Guesses, validator: ScalingValidator) -> Adapted:
    """In the place of its error rates, which were counted against guesses."""
    plan, first, best = validator.plan, validator.before, validator.best
    assert first
    assert best
    estimate = Estimate(
        first.score.words, bool(guesses.teacher), change_between(first, best), unit=first.unit
    )
    if adapted.steps is None:
        estimate = estimate._replace(disagreement=change_of_closest(first.score, adapted.history))
    else:
        before = guesses.stability(plan.original, 0)
        after = guesses.stability(adapted.recognizer, adapted.steps)
        checked = guesses.trusted
        old, new = (
            [own.clip.text for own in part if own.clip.id in checked] for part in (before, after)
        )
        estimate = estimate._replace(
            instability=instability(before, after), collapse=collapse([*checked.values()], old, new)
        )
    adapted = replace(adapted, before=None, after=None, difference=None, estimate=estimate)
    if estimate.harm:
        if adapted.steps is not None:
            warn(f"{estimate.harm} So the model is unchanged.")
        return replace(adapted, recognizer=plan.original, steps=None, scale=None, general=None)
    return adapted
