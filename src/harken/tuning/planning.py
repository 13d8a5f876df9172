"""From the user's options and speech to a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from harken.data import AudioBatches, Condition, Utterance, sample_utterances
from harken.data.conditions.held_out_rooms import split_condition
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer import AligningRecognizer, DifferentiableRecognizer, SpeechRecognizer
from harken.recognizer.objectives import ObjectiveSpec
from harken.runtime import Run
from harken.tuning.budgeting import affordable_calls, fit_audio, fit_validation, seconds_to_cut
from harken.tuning.candidate import R, frozen_copy, network_weights, unfreeze, with_enhancement
from harken.tuning.defaults import CAUTIOUS, best_enhancement, schedule_for
from harken.tuning.options import Calibration, TuningOptions
from harken.tuning.plan import SIGNAL, Method, Plan
from harken.tuning.speech import (
    cut_into_pieces,
    draw_speech,
    split_held_out,
    with_distinct_ids,
    with_ids_of,
)

_SAMPLE = 100
_HELD_OUT_SPEAKERS, _HELD_OUT_RECORDINGS = 8, 200
_FEWEST_TO_HALVE = 20  # held-out recordings, of which half then choose nothing
_SPARE_RECORDINGS = 80
_MOST_IN_A_BATCH = 32
# Training a surrogate model takes a minute or two, which no budget can shorten.
_SURROGATE_MINUTES = 8


def make_plan(
    recognizer: R,
    speech: list[Utterance],
    enhance: Enhancement,
    objective: ObjectiveSpec,
    condition: Condition,
    calibration: Calibration | None,
    given: Mapping[str, Any],
    run: Run,
) -> Plan[R]:
    """Without a `calibration`, fixed copies are not made: the speech already consists of them."""
    options, automatic = TuningOptions.parse(given), enhance == "auto"
    enhance = best_enhancement(recognizer, options) if automatic else enhance
    candidate = with_enhancement(recognizer, enhance)
    has_targets = condition.varies or any(utterance.text for utterance in speech)
    method = choose_method(candidate, objective, options, has_targets)
    plan = Plan(
        *(method, frozen_copy(recognizer), candidate, speech, objective, options, given),
        *(condition, calibration or Calibration()),
    )
    if options.held_out and method != "self-training":
        plan = replace(plan, noise=split_condition(condition, run.seed))
    plan.make_objective()  # so that a mistake in it is reported before any work
    if method == "fresh noise":
        return plan_fresh_noise(plan, run)
    if method == "search":
        return _plan_search(plan, automatic, run)
    if method == "self-training":
        plan = replace(plan, options=TuningOptions.parse(CAUTIOUS | dict(given)))
        return fit_audio(plan_fixed_copies(plan, condition.apply(speech), run), run)
    return fit_audio(_plan_copies_of_speech(plan, calibration, run), run)


def choose_method(
    candidate: SpeechRecognizer, objective: ObjectiveSpec, options: TuningOptions, has_targets: bool
) -> Method:
    """`has_targets` says whether there are transcripts, or clean speech to decode for them."""
    if not isinstance(candidate, DifferentiableRecognizer):
        return "search"
    if not isinstance(candidate, AligningRecognizer) or objective == SIGNAL:
        return "fresh noise"
    # Fixed copies are too few for a network, but a line search needs a loss that stays the same.
    if options.optimizer == "muon" or (network_weights(candidate) and not options.is_line_search):
        return "fresh noise"
    return "fixed copies" if has_targets else "self-training"


def plan_fixed_copies(plan: Plan[R], copies: Sequence[Utterance], run: Run) -> Plan[R]:
    per_speaker = plan.candidate.frontend.per_speaker
    training, validation = split_held_out(copies, plan.options.held_out, run.seed, per_speaker)
    parameters = unfreeze(plan.candidate, plan.options)
    return replace(plan, parameters=parameters, training=training, validation=validation)


def _plan_copies_of_speech(plan: Plan[R], calibration: Calibration | None, run: Run) -> Plan[R]:
    model, conditions, speech = plan.candidate, plan.conditions, plan.speech
    assert isinstance(model, DifferentiableRecognizer)

    def copies_in(own: Condition) -> list[Utterance]:
        per_speaker = model.frontend.per_speaker
        return (
            calibration.noisy_copies(speech, own, run.seed, per_speaker) if calibration else speech
        )

    copies = copies_in(conditions.training)
    plan = plan_fixed_copies(plan, model.usable_for_training(copies), run)
    validation = _checkable(plan.validation, plan.condition)
    test = model.usable_for_training(_spare_speech(plan, copies, run.seed) if validation else [])
    if not test and len({copy.id for copy in validation}) >= _FEWEST_TO_HALVE:
        validation, half = split_held_out(validation, 0.5, run.seed, model.frontend.per_speaker)
        test = with_ids_of(half, speech)
    if conditions.held_out:
        noise = conditions.validation if test else conditions.test
        validation = with_ids_of(validation, copies_in(noise))
    return replace(
        plan, validation=validation, test=conditions.test.apply(test, "calibrate", "test")
    )


def _spare_speech(plan: Plan[R], drawn: list[Utterance], seed: int) -> list[Utterance]:
    """For a test: recordings that were not drawn, and of other speakers if those have enough."""
    names, talkers = {own.id for own in drawn}, {own.talker for own in drawn}
    spare = _checkable([own for own in plan.speech if own.id not in names], plan.condition)
    for part in ([own for own in spare if own.talker not in talkers], spare):
        if 2 * len(part) >= _FEWEST_TO_HALVE:
            return draw_speech(part, _SPARE_RECORDINGS, seed, plan.candidate.frontend.per_speaker)
    return []


def plan_fresh_noise(plan: Plan[R], run: Run) -> Plan[R]:
    defaults = schedule_for(plan.candidate, _seconds_drawn(plan), plan.condition)
    options, varies = TuningOptions.parse(defaults | dict(plan.given)), plan.condition.varies
    if options.is_line_search:
        raise HarkenError(f"tuning.optimizer={options.optimizer} needs alignments. Use adam.")
    if (plan.objective == SIGNAL or options.signal_weight) and not varies:
        raise HarkenError("The signal loss needs clean speech, and noise.source or room.source.")
    parameters = unfreeze(plan.candidate, options)
    speech = _draw_for_steps(plan := replace(plan, method="fresh noise", options=options), run)
    # In noisy recordings without transcripts there is nothing to count errors against.
    share = options.held_out if _checkable(speech, plan.condition) else 0
    talkers = {utterance.talker for utterance in speech}
    by_speaker = 1 / max(options.held_out, 0.01) <= len(talkers) <= len(speech) / 2
    most = _HELD_OUT_SPEAKERS if by_speaker else _HELD_OUT_RECORDINGS
    training, held_out = map(
        with_distinct_ids, split_held_out(speech, share, run.seed, by_speaker, most)
    )
    validation, test = _checkable(held_out, plan.condition), list[Utterance]()
    if len(validation) >= _FEWEST_TO_HALVE:
        validation, test = split_held_out(validation, 0.5, run.seed, by_speaker)
    plan = replace(plan, parameters=parameters, training=training, validation=validation, test=test)
    return fit_validation(plan, run)


def _plan_search(plan: Plan[R], automatic: bool, run: Run) -> Plan[R]:
    if plan.objective not in (None, SIGNAL):
        raise HarkenError(f"objective={plan.objective_name} needs a recogniser with a gradient.")
    if not plan.candidate.frontend.audio_stages():
        raise HarkenError(
            "There is nothing to tune. Choose an enhancer of audio, such as enhance=mask."
        )
    speech = draw_speech(
        plan.speech, plan.calibration.utterances or len(plan.speech), run.seed, False
    )
    transcribed = [utterance for utterance in speech if utterance.text]
    if not transcribed and not plan.condition.varies:
        raise HarkenError(
            "A recogniser without a gradient is tuned by its word errors. Give transcripts, or "
            "clean speech and noise.source."
        )
    warms_up = bool(network_weights(plan.candidate)) and plan.condition.varies
    has_time = not run.budget or run.budget.minutes >= _SURROGATE_MINUTES
    plan = replace(plan, tries_surrogate=warms_up and automatic and has_time)
    share, calls = plan.options.held_out, affordable_calls(plan, warms_up, run)
    training, held_out = split_held_out(transcribed or speech, share, run.seed, by_speaker=False)
    # Both models decode the validation set. Without transcripts, so does the original when clean.
    most = max(1, int(calls * share / (2 if transcribed else 3)))
    validation = sample_utterances(held_out, most, run.seed)
    if warms_up:
        names = {own.id for own in validation}
        rest = [own for own in plan.speech if own.id not in names]
        unchecked = replace(
            plan, speech=rest, objective=SIGNAL, given={**plan.given, "held_out": 0}
        )
        plan = replace(plan, warm_up=plan_fresh_noise(unchecked, run))
    return replace(
        plan,
        options=replace(plan.options, calls=calls),
        training=sample_utterances(with_distinct_ids(training), calls, run.seed),
        validation=with_distinct_ids(validation),
        tries_other_enhancers=automatic,
    )


def _checkable(speech: list[Utterance], condition: Condition) -> list[Utterance]:
    """Those with a reference: a transcript, or the hypothesis before any noise is added."""
    return [utterance for utterance in speech if utterance.text or condition.varies]


def _seconds_drawn(plan: Plan[R]) -> float:
    count = min(len(plan.speech), plan.calibration.utterances or len(plan.speech))
    sample = AudioBatches(sample_utterances(plan.speech, _SAMPLE, 0), 16000, seconds=0)
    return count * sum(sample.seconds) / max(1, len(sample))


def _draw_for_steps(plan: Plan[R], run: Run) -> list[Utterance]:
    """No more than the steps could use, so that the work does not grow with the corpus."""
    model, options = plan.original, plan.options
    batches = options.rounds * options.steps * run.processes.size
    most = batches * _MOST_IN_A_BATCH + _HELD_OUT_RECORDINGS
    count = min(most, plan.calibration.utterances or most)
    speech = draw_speech(plan.speech, count, run.seed, model.frontend.per_speaker)
    # Memory grows with the length of an utterance. Only an alignment needs it whole.
    longest, has_loss = model.max_training_seconds, isinstance(model, DifferentiableRecognizer)
    cuttable = {u.id for u in speech if longest or not u.text or not has_loss}
    speech = [u for u in speech if u.id not in cuttable] + cut_into_pieces(
        [u for u in speech if u.id in cuttable],
        longest or CLIP_SECONDS,
        model.frontend.sample_rate,
        seconds_to_cut(batches * options.batch_seconds, run),
        run.seed,
    )
    return (
        model.usable_for_training(speech) if isinstance(model, DifferentiableRecognizer) else speech
    )
