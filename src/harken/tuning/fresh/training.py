"""Setting up, running and resuming tuning in fresh noise."""

from dataclasses import replace
from pathlib import Path

from harken.data import Condition
from harken.errors import HarkenError
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run, budget
from harken.runtime.checkpoints import CHECKPOINT, resumable
from harken.runtime.identities import job_identity
from harken.runtime.lightning_loop import Rounds, make_trainer, saving_to
from harken.runtime.schedule import Schedule
from harken.tuning.candidate import R, frozen_copy
from harken.tuning.defaults import snr_spread_for
from harken.tuning.fresh.batches import BatchMaker, TrainingSet
from harken.tuning.fresh.losses import TuningLoss
from harken.tuning.fresh.module import FreshTuning
from harken.tuning.fresh.noises import Varied, noise_within
from harken.tuning.fresh.validation_set import ValidationSet
from harken.tuning.plan import Plan
from harken.tuning.results import Tuned
from harken.tuning.speech import sample_seconds
from harken.tuning.validation import Validator, measured, with_figures

_CLEAN_SHARE = 0.1
_AS_THEY_ARE = 0.4  # of recordings that already hold the noise
_BABBLE_SECONDS = 3000
_SPEEDS = (0.9, 1, 1.1)


def tune_in_fresh_noise(plan: Plan[R], run: Run, out: Path | None = None) -> Tuned[R]:
    """With a noise or a room to add, the speech is taken for clean, and the original model
    computes the targets. Otherwise it is taken to come from the noisy place. The untuned candidate
    then computes them, and the noise that it removes from some recordings is added to others.
    """
    original, candidate, options = plan.original, plan.candidate, plan.options
    teacher = original if plan.condition.varies else frozen_copy(candidate)
    checkpoint, digest = out and out / CHECKPOINT, _identity(plan, run) if out else ""
    if saved := resumable(checkpoint, digest, run, "round"):
        plan = replace(plan, validation_seconds=saved["validation_seconds"])
    was_half = original.half_precision_decoding
    candidate.half_precision_decoding = original.half_precision_decoding = True

    loss = TuningLoss(plan).to(run.device)
    batches = _training_set(plan, teacher, loss, run.seed)
    decode = ValidationSet(plan, teacher, loss, run).decode if plan.validation else None
    validator = Validator(original, decode, run)
    test, started = None, budget.now()
    if plan.test or (plan.validation and plan.conditions.held_out):
        test = ValidationSet(plan, teacher, loss, run, is_test=True)
        before = measured(original, test.decode(original))
    steps_run = run.with_seconds_less(budget.now() - started)  # the tuned model decodes it too
    schedule = Schedule(options.rounds, options.steps, steps_run)
    if not saved:
        validator.start(candidate, schedule)
    make_trainer(run, "Tuning", options.rounds, saving_to(checkpoint), schedule).fit(
        FreshTuning(plan, loss, batches, validator, schedule, digest),
        Rounds(schedule),
        ckpt_path=checkpoint if saved else None,
        weights_only=True,
    )
    tuned = validator.result(candidate.to(run.device))
    if test and tuned.steps is not None:
        after = measured(tuned.recognizer, test.decode(tuned.recognizer))
        tuned = with_figures(tuned, before, after)
        tuned = replace(tuned, chose=not plan.test, noise=plan.conditions.held_out)
    for own in (candidate, original, tuned.recognizer):
        own.half_precision_decoding = was_half
    return tuned


def _identity(plan: Plan[R], run: Run) -> str:
    drawn = [utterance.id for utterance in plan.training]
    settings = plan.calibration, plan.objective, plan.options, run.seed, run.processes.size
    models = plan.original, plan.candidate
    return job_identity(plan.speech, plan.condition, models, drawn, *settings)


def _training_set(
    plan: Plan[R], teacher: SpeechRecognizer, loss: TuningLoss, seed: int
) -> TrainingSet:
    condition, calibration, frontend = plan.conditions.training, plan.calibration, teacher.frontend
    seconds, channel = plan.options.batch_seconds, condition.codec_only()
    batches = BatchMaker(teacher, plan.training, seconds, channel, loss.objective)
    if not batches.groups:
        raise HarkenError("None of the audio for tuning could be read.")
    if condition.varies:
        noise: Condition = Varied.of(_with_few_talkers(condition, frontend.sample_rate, seed))
        share = _CLEAN_SHARE
    else:
        noise = replace(noise_within(plan.training, frontend, seed), codec=condition.codec)
        share = _AS_THEY_ARE
    if (spread := calibration.snr_spread) is None:
        spread = snr_spread_for(teacher, condition)
    return TrainingSet(batches, noise, spread, share, _SPEEDS, calibration.takes, seed)


def _with_few_talkers(condition: Condition, sample_rate: int, seed: int) -> Condition:
    """Babble from no more speech than stays in memory, or decoding it would take longest."""
    if "babble" not in str(condition.describe()["source"]):
        return condition
    few = sample_seconds(condition.talkers, _BABBLE_SECONDS, sample_rate, seed)
    return replace(condition, talkers=few)
