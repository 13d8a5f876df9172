"""Running and resuming the adaptation of a network."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from harken.adaptation.networks.batches import TrainingSet
from harken.adaptation.networks.ctc_task import CtcTask
from harken.adaptation.networks.description import announce_plan
from harken.adaptation.networks.guesses import Guesses
from harken.adaptation.networks.labelling import Example, Examples
from harken.adaptation.networks.module import AdaptationLoss, Adapting
from harken.adaptation.networks.outcome import decode_tests, outcome, with_estimate
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.planning import make_plan
from harken.adaptation.networks.request import Request
from harken.adaptation.networks.results import LEFT_OUT, Adapted
from harken.adaptation.networks.task import Task
from harken.adaptation.networks.validation import ScalingValidator
from harken.adaptation.networks.weights import starting_values
from harken.data.text.languages import language_of
from harken.errors import HarkenError, abridge, warn
from harken.recognizer import CtcRecognizer
from harken.runtime import Run, budget
from harken.runtime.announcements import counted
from harken.runtime.checkpoints import CHECKPOINT, resumable
from harken.runtime.lightning_loop import Rounds, make_trainer, saving_to
from harken.runtime.schedule import Schedule

_LABELLING_SHARE = 0.25  # of a time budget
_GUESSING_SHARE = {True: 0.5, False: 0.2}  # the same, by whether there is a teacher
# A validation also measures the loss at several scales, which the first one does not show.
_LATER_VALIDATIONS = 1.5


def adapt_network(request: Request, identity: str, run: Run, out: Path | None) -> Adapted:
    checkpoint = out and out / CHECKPOINT
    saved = resumable(checkpoint, identity, run, "round") or {}
    plan = make_plan(request, run, saved.get("validation_seconds"))
    was_half, task = plan.original.half_precision_decoding, _task_of(plan)
    plan.candidate.half_precision_decoding = plan.original.half_precision_decoding = True
    announce_plan(plan, task, run)

    examples, starts = Examples(task, run), starting_values(plan.candidate)
    guesses = Guesses(plan, examples, identity, out, run) if plan.untranscribed else None
    if guesses and plan.estimates:
        plan = replace(plan, validation=guesses.references())
    examples.label(plan.validation + plan.test)
    limited = None if saved else run.with_share_of_time(_LABELLING_SHARE)
    labelled = examples.label(plan.training[: saved.get("utterances")], limited)
    plan = _with_usable_speech(plan, examples, labelled, out)
    started, guessed = budget.now(), _first_guesses(guesses, saved, run) if guesses else []
    guessing_seconds = budget.now() - started

    started, before = budget.now(), decode_tests(plan.original, plan, run)
    steps_run = run.with_seconds_less(budget.now() - started)  # they are decoded again at the end
    validator = ScalingValidator(plan, examples, starts, run)
    schedule = Schedule(plan.options.rounds, plan.options.steps, steps_run)
    if not saved:
        with schedule.validating():
            validator.start(plan.candidate)
        schedule.validation_seconds *= _LATER_VALIDATIONS
    batches = _batches(plan, examples, guessed, run)
    module = Adapting(plan, _loss(plan, task, run), batches, validator, schedule, identity)
    module.utterances, module.clips_a_round = labelled, guesses.count if guesses else 0
    if guesses and plan.self_trains:
        schedule.preparation_seconds = guessing_seconds
        module.before_round = partial(_guess_again, guesses, validator, batches, schedule)
    make_trainer(run, "Adapting", plan.options.rounds, saving_to(checkpoint), schedule).fit(
        module, Rounds(schedule), ckpt_path=checkpoint if saved else None, weights_only=True
    )
    adapted = outcome(plan, validator, before, run)
    if guesses:
        adapted = with_estimate(adapted, guesses, validator) if plan.estimates else adapted
        adapted = replace(adapted, pseudo_labels=list(guesses.labels.values()))
    adapted.recognizer.half_precision_decoding = was_half
    return adapted


def _task_of(plan: AdaptationPlan) -> Task:
    original: Any = plan.original
    if isinstance(original, CtcRecognizer):
        # Its own guesses match their audio, so a check would only cost a pass through the network.
        only_own = plan.self_trains and not any(own.text for own in plan.speech)
        checks = plan.adapter.check_transcripts and not only_own
        return CtcTask(original, plan.options.batch_seconds, checks)
    from harken.adaptation.networks.whisper_task import WhisperTask  # which imports transformers

    language = language_of(utterance.text for utterance in plan.speech)
    language = plan.untranscribed.language if plan.untranscribed else language
    return WhisperTask(original, plan.adapter.style == "transcripts", language)


def _with_usable_speech(
    plan: AdaptationPlan, examples: Examples, labelled: int, out: Path | None
) -> AdaptationPlan:
    if labelled < len(plan.training):
        warn(f"max_minutes leaves time for only {labelled} of {len(plan.training)} utterances.")
    given = plan.validation + plan.test + plan.training
    dropped = examples.drop_unusable(given, plan.adapter.check_transcripts)
    left_out = plan.left_out + ([] if plan.estimates else dropped)
    for problem in dict.fromkeys(problem for _, problem in left_out):
        places = [utterance.place for utterance, own in left_out if own == problem]
        listed = f" {out / LEFT_OUT} will list them all." if out and len(places) > 10 else ""
        warn(
            f"Left out {counted(len(places), 'utterance')} whose transcript {problem}: "
            f"{abridge(places)}.{listed}"
        )
    training, validation, test = (
        [example.utterance for example in examples.of(part)]
        for part in (plan.training, plan.validation, plan.test)
    )
    if not (training or plan.untranscribed):
        raise HarkenError("No speech is left to learn from. The warnings above say why.")
    plan = replace(plan, training=training, validation=validation, test=test, left_out=left_out)
    return replace(plan, estimates=plan.estimates and bool(validation))


def _first_guesses(guesses: Guesses, saved: dict[str, Any], run: Run) -> list[Example]:
    wanted = guesses.count = saved.get("clips_a_round", guesses.count)
    if saved and not guesses.teacher:  # the next round makes its own
        return []
    limited = None if saved else run.with_share_of_time(_GUESSING_SHARE[bool(guesses.teacher)])
    found = guesses.for_round(0, guesses.plan.original, 0, limited)
    if guesses.count < wanted:
        warn(f"max_minutes leaves time to label only {guesses.count} of {wanted} clips.")
    return found


def _guess_again(
    guesses: Guesses,
    validator: ScalingValidator,
    batches: TrainingSet,
    schedule: Schedule,
    round_: int,
) -> None:
    """With the best model so far, so that a round that went wrong does not teach the next."""
    if not round_:
        return
    with schedule.preparing():
        plan, steps = validator.plan, validator.kept[0] if validator.kept else 0
        found = guesses.for_round(round_, validator.kept_model(plan.candidate), steps)
        # Where none of its guesses will do, those of the first round still do.
        found = found or guesses.for_round(0, plan.original, 0)
        batches.change_to(guesses.examples.of(plan.training) + found)


def _loss(plan: AdaptationPlan, task: Task, run: Run) -> AdaptationLoss:
    wanted = plan.adapter.checkpointing
    return AdaptationLoss(task, run.device.type == "cuda" if wanted is None else wanted)


def _batches(
    plan: AdaptationPlan, examples: Examples, guessed: list[Example], run: Run
) -> TrainingSet:
    count = max(1, round(plan.options.batch_seconds / examples.task.batch_seconds))
    training, share = examples.of(plan.training) + guessed, plan.adapter.keep_share
    condition = plan.training_condition
    return TrainingSet(examples, training, condition, plan.general, share, count, run.seed)
