"""Setting up, running and resuming tuning in fresh noise."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harken.data import Condition, Utterance
from harken.data.fingerprint import fingerprint
from harken.errors import HarkenError
from harken.recognizer import DifferentiableRecognizer, SpeechRecognizer
from harken.recognizer.folder import digest_of
from harken.runtime import Run
from harken.runtime.checkpoints import CHECKPOINT, can_resume, identity
from harken.runtime.lightning_loop import make_trainer, saving_to
from harken.tuning.candidate import R, frozen_copy, unfreeze
from harken.tuning.fresh.drills import Course, Drills
from harken.tuning.fresh.examiner import Examiner
from harken.tuning.fresh.losses import SIGNAL, DrillLoss
from harken.tuning.fresh.module import FreshTuning
from harken.tuning.fresh.noises import Varied, noise_within
from harken.tuning.keeper import Judgement, Keeper
from harken.tuning.options import TuningOptions
from harken.tuning.results import Tuned
from harken.tuning.takes import (
    Calibration,
    cut_into_pieces,
    draw_speech,
    sample_seconds,
    split_held_out,
    with_distinct_ids,
)

_SNR_SPREAD, _CLEAN_SHARE = 10.0, 0.1
# For recordings that already hold the noise.
_SPREAD_WITHIN, _AS_THEY_ARE = 5.0, 0.4
_BABBLE_SECONDS = 3000
_SPEEDS = (0.9, 1, 1.1)
_HELD_OUT_SPEAKERS, _HELD_OUT_RECORDINGS = 8, 200
_MOST_IN_A_BATCH, _LONGEST_SECONDS = 32, 30


def tune_in_fresh_noise(
    recognizer: R,
    candidate: R,
    speech: Sequence[Utterance],
    condition: Condition,
    calibration: Calibration,
    objective: str | None,
    options: TuningOptions,
    out: Path | None,
    run: Run,
) -> Tuned[R]:
    """Tune the `candidate`, which is the `recognizer` with its new enhancers.

    With a noise or a room to add, the speech is taken for clean, and the incoming recogniser gives
    the lessons. Otherwise it is taken to come from the noisy place. The untuned candidate then
    gives them, and the noise that it removes from some recordings is added to others.
    """
    if (objective == SIGNAL or options.signal_weight) and not condition.varies:
        raise HarkenError("The signal loss needs clean speech, and noise.source or room.source.")
    incoming = frozen_copy(recognizer)
    teacher = incoming if condition.varies else frozen_copy(candidate)
    candidate.half_precision_decoding = incoming.half_precision_decoding = True
    loss = DrillLoss(candidate, objective, options).to(run.device)
    parameters = unfreeze(candidate, options)
    fitting, held_out = _divide(speech, condition, calibration, options, teacher, run)
    drills = Drills(teacher, fitting, options.batch_seconds, condition.codec_only())
    if not drills.groups:
        raise HarkenError("None of the audio for tuning could be read.")
    course = _course(drills, fitting, condition, calibration, run.seed)
    examiner = (
        Examiner(teacher, held_out, condition, options.batch_seconds, run) if held_out else None
    )

    def judge() -> Judgement | None:
        return examiner.judge(candidate, loss) if examiner else None

    settings = (condition.describe(), calibration, objective, options, run.seed, run.processes.size)
    digest = identity(
        fingerprint(speech), candidate.frontend.describe(), digest_of(candidate), *settings
    )
    checkpoint = out and out / CHECKPOINT
    resume = can_resume(checkpoint, digest, run, "round")
    keeper = Keeper(examiner.judge(incoming, loss) if examiner and not resume else None)
    if keeper.before:
        keeper.offer(candidate, 0, judge())
    tuning = FreshTuning(candidate, parameters, loss, course, keeper, judge, options, run, digest)
    trainer = make_trainer(run, "Tuning", options.rounds, saving_to(checkpoint))
    trainer.fit(
        tuning, range(options.steps), ckpt_path=checkpoint if resume else None, weights_only=True
    )
    candidate.half_precision_decoding = incoming.half_precision_decoding = (
        recognizer.half_precision_decoding
    )
    return keeper.result(incoming, candidate.to(run.device))


def _divide(
    speech: Sequence[Utterance],
    condition: Condition,
    calibration: Calibration,
    options: TuningOptions,
    teacher: SpeechRecognizer,
    run: Run,
) -> tuple[list[Utterance], list[Utterance]]:
    """No more is drawn than the steps could hear, so the work does not grow with the corpus."""
    most = (
        options.rounds * options.steps * run.processes.size * _MOST_IN_A_BATCH
        + _HELD_OUT_RECORDINGS
    )
    speech = draw_speech(
        speech, min(most, calibration.utterances or most), run.seed, teacher.frontend.per_speaker
    )
    speech = _in_lessons(speech, teacher)
    speech = (
        teacher.usable_for_training(speech)
        if isinstance(teacher, DifferentiableRecognizer)
        else speech
    )
    # In noisy recordings without transcripts there is nothing to count errors against.
    checkable = condition.varies or any(utterance.text for utterance in speech)
    talkers = {utterance.talker for utterance in speech}
    by_speaker = 1 / max(options.held_out, 0.01) <= len(talkers) <= len(speech) / 2
    limit = _HELD_OUT_SPEAKERS if by_speaker else _HELD_OUT_RECORDINGS
    parts = split_held_out(speech, options.held_out * checkable, run.seed, by_speaker, limit)
    fitting, held_out = map(with_distinct_ids, parts)
    return fitting, [utterance for utterance in held_out if utterance.text or condition.varies]


def _in_lessons(speech: list[Utterance], teacher: SpeechRecognizer) -> list[Utterance]:
    """Memory grows with the length of an utterance. Only an alignment needs it whole."""
    longest = teacher.max_training_seconds
    cuttable = [
        u
        for u in speech
        if longest or not u.text or not isinstance(teacher, DifferentiableRecognizer)
    ]
    ids = {utterance.id for utterance in cuttable}
    pieces = cut_into_pieces(cuttable, longest or _LONGEST_SECONDS, teacher.frontend.sample_rate)
    return [utterance for utterance in speech if utterance.id not in ids] + pieces


def _course(
    drills: Drills,
    speech: Sequence[Utterance],
    condition: Condition,
    calibration: Calibration,
    seed: int,
) -> Course:
    noise, spread, share = condition, _SNR_SPREAD, _CLEAN_SHARE
    if condition.varies:
        noise = Varied.of(_with_few_talkers(condition, drills.teacher.frontend.sample_rate, seed))
    else:
        noise = replace(noise_within(speech, drills.teacher.frontend, seed), codec=condition.codec)
        spread, share = _SPREAD_WITHIN, _AS_THEY_ARE
    spread = spread if calibration.snr_spread is None else calibration.snr_spread
    return Course(drills, noise, spread, share, _SPEEDS, calibration.takes, seed)


def _with_few_talkers(condition: Condition, sample_rate: int, seed: int) -> Condition:
    """Babble from no more speech than stays in memory, or decoding it would take longest."""
    if "babble" not in str(condition.describe()["source"]):
        return condition
    few = sample_seconds(condition.talkers, _BABBLE_SECONDS, sample_rate, seed)
    return replace(condition, talkers=few)
