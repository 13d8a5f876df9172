"""Running and resuming the adaptation of a network."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from harken.adaptation.networks.batches import TrainingSet, in_fixed_noise
from harken.adaptation.networks.ctc_task import CtcTask
from harken.adaptation.networks.description import announce_plan
from harken.adaptation.networks.labelling import Examples
from harken.adaptation.networks.module import AdaptationLoss, Adapting
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.results import LEFT_OUT, Adapted
from harken.adaptation.networks.task import Task
from harken.adaptation.networks.validation import ScalingValidator, compare_general, measured
from harken.adaptation.networks.weights import merged, starting_values
from harken.data.text.languages import language_of
from harken.errors import HarkenError, abridge, warn
from harken.recognizer import CtcRecognizer, SpeechRecognizer
from harken.runtime import Run, budget
from harken.runtime.announcements import counted
from harken.runtime.checkpoints import CHECKPOINT, resumable
from harken.runtime.lightning_loop import Rounds, make_trainer, saving_to
from harken.runtime.schedule import Schedule
from harken.tuning.validation import Decoded, difference

_LABELLING_SHARE = 0.25  # of a time budget
# A validation also measures the loss at several scales, which the first one does not show.
_LATER_VALIDATIONS = 1.5


def adapt_network(
    make_plan: Callable[[float | None], AdaptationPlan], identity: str, run: Run, out: Path | None
) -> Adapted:
    """`make_plan` is given the seconds of validation that an interrupted run had."""
    checkpoint = out and out / CHECKPOINT
    saved = resumable(checkpoint, identity, run, "round") or {}
    plan = make_plan(saved.get("validation_seconds"))
    was_half, task = plan.original.half_precision_decoding, _task_of(plan)
    plan.candidate.half_precision_decoding = plan.original.half_precision_decoding = True
    announce_plan(plan, task, run)

    examples, starts = Examples(task, run), starting_values(plan.candidate)
    examples.label(plan.validation + plan.test)
    limited = None if saved else run.with_share_of_time(_LABELLING_SHARE)
    labelled = examples.label(plan.training[: saved.get("utterances")], limited)
    plan = _with_usable_speech(plan, examples, labelled, out)

    started, before = budget.now(), _decode_tests(plan.original, plan, run)
    steps_run = run.with_seconds_less(budget.now() - started)  # they are decoded again at the end
    validator = ScalingValidator(plan, examples, starts, run)
    schedule = Schedule(plan.options.rounds, plan.options.steps, steps_run)
    if not saved:
        with schedule.validating():
            validator.start(plan.candidate)
        schedule.validation_seconds *= _LATER_VALIDATIONS
    module = Adapting(
        plan, _loss(plan, task, run), _batches(plan, examples, run), validator, schedule, identity
    )
    module.utterances = labelled
    make_trainer(run, "Adapting", plan.options.rounds, saving_to(checkpoint), schedule).fit(
        module, Rounds(schedule), ckpt_path=checkpoint if saved else None, weights_only=True
    )
    adapted = _result(plan, validator, before, run)
    adapted.recognizer.half_precision_decoding = was_half
    return adapted


def _task_of(plan: AdaptationPlan) -> Task:
    original: Any = plan.original
    if isinstance(original, CtcRecognizer):
        return CtcTask(original, plan.options.batch_seconds, plan.adapter.check_transcripts)
    from harken.adaptation.networks.whisper_task import WhisperTask  # which imports transformers

    language = language_of(utterance.text for utterance in plan.speech)
    return WhisperTask(original, plan.adapter.style == "transcripts", language)


def _with_usable_speech(
    plan: AdaptationPlan, examples: Examples, labelled: int, out: Path | None
) -> AdaptationPlan:
    if labelled < len(plan.training):
        warn(f"max_minutes leaves time for only {labelled} of {len(plan.training)} utterances.")
    left_out = plan.left_out + examples.drop_unusable(plan.adapter.check_transcripts)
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
    if not training:
        raise HarkenError("No speech is left to learn from. The warnings above say why.")
    return replace(plan, training=training, validation=validation, test=test, left_out=left_out)


def _loss(plan: AdaptationPlan, task: Task, run: Run) -> AdaptationLoss:
    wanted = plan.adapter.checkpointing
    return AdaptationLoss(task, run.device.type == "cuda" if wanted is None else wanted)


def _batches(plan: AdaptationPlan, examples: Examples, run: Run) -> TrainingSet:
    count = max(1, round(plan.options.batch_seconds / examples.task.batch_seconds))
    training, share = examples.of(plan.training), plan.adapter.keep_share
    return TrainingSet(examples, training, plan.condition, plan.general, share, count, run.seed)


def _decode_tests(model: SpeechRecognizer, plan: AdaptationPlan, run: Run) -> list[Decoded]:
    """The held-out speech that chooses nothing: the user's own, and the general speech."""
    parts = in_fixed_noise(plan.test, plan.condition), plan.general_test
    return [Decoded.of(model, part, run) if part else Decoded([]) for part in parts]


def _result(
    plan: AdaptationPlan, validator: ScalingValidator, before: list[Decoded], run: Run
) -> Adapted:
    tuned = validator.result(plan.candidate.to(run.device))
    shown = plan.test if plan.test and tuned.steps is not None else plan.validation
    adapted = Adapted(
        **vars(tuned),
        chose=shown is plan.validation,
        speakers=len({own.talker for own in shown}) * plan.of_other_speakers,
        left_out=plan.left_out,
    )
    if tuned.steps is None:
        return adapted
    model = merged(plan.original, tuned.recognizer, validator.starts)
    after = _decode_tests(model, plan, run)
    general = compare_general(model, before[1], after[1]) if plan.general_test else None
    adapted = replace(
        adapted, recognizer=model, scale=validator.scales[tuned.steps], general=general
    )
    if plan.test:
        first, last = (measured(model, own[0]) for own in (before, after))
        adapted = replace(
            adapted, before=first.score, after=last.score, difference=difference(first, last)
        )
    if adapted.before and adapted.after and adapted.after.errors >= adapted.before.errors:
        return replace(adapted, recognizer=plan.original, steps=None, scale=None, general=None)
    return adapted
