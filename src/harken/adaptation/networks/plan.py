"""From the user's options and speech to the plan of adapting a network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from harken.adaptation.networks.long_recordings import as_clips
from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.weights import with_all_weights, with_lora
from harken.data import Condition, Utterance, sample_utterances, word_keys
from harken.data.text.scripts import split_at_breaks
from harken.data.text.words import cleaned
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import make_frontend
from harken.frontends.cutting import CLIP_SECONDS
from harken.frontends.registry import WHISPER_FRONTENDS
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.runtime.announcements import seconds_of
from harken.tuning.budgeting import fit_validation, seconds_to_cut
from harken.tuning.candidate import frozen_copy, unfreeze, with_enhancement
from harken.tuning.options import TuningOptions
from harken.tuning.plan import Plan
from harken.tuning.speech import cut_into_pieces, sample_seconds, split_held_out, with_distinct_ids

NetworkMethod = Literal["lora", "full"]
# Of each of the two held-out sets.
_HELD_OUT_SECONDS, _FEWEST_WORDS, _FEWEST_SPEAKERS = 360.0, 350, 4
_GENERAL_SECONDS, _GENERAL_HELD_OUT = 36_000, 0.2
# The seconds of audio that the steps use for 75 minutes of speech, by whether the model is Whisper.
_AUDIO_IN_STEPS, _USUAL_SECONDS, _GROWTH = {True: 15_000, False: 8000}, 4500, 0.6
_RATES = {"lora": 1e-3, "full": 5e-5}
_CTC_BATCH_SECONDS = 16.0


@dataclass(frozen=True)
class AdaptationPlan(Plan[SpeechRecognizer]):
    """`validation` chooses the checkpoint. `test` chooses nothing, and may be empty."""

    learns: NetworkMethod = "lora"
    adapter: AdapterOptions = field(default_factory=AdapterOptions)
    test: list[Utterance] = field(default_factory=list)
    of_other_speakers: bool = False  # whether those two are known to be
    general: list[Utterance] = field(default_factory=list)
    general_test: list[Utterance] = field(default_factory=list)
    left_out: list[tuple[Utterance, str]] = field(default_factory=list)


def make_plan(
    model: SpeechRecognizer,
    speech: list[Utterance],
    keep: list[Utterance],
    method: NetworkMethod,
    enhance: Enhancement,
    condition: Condition,
    adapter: AdapterOptions,
    given: Mapping[str, Any],
    run: Run,
    validation_seconds: float | None = None,
) -> AdaptationPlan:
    """`validation_seconds` is what an interrupted run could afford."""
    candidate = _with_mel(with_enhancement(model, enhance), adapter)
    candidate = (
        with_lora(candidate, adapter.rank) if method == "lora" else with_all_weights(candidate)
    )
    transcribed = with_distinct_ids([own for own in speech if _has_words(own)])
    if not transcribed:
        raise HarkenError("Adapting a network needs transcripts, and this speech has none.")
    options = _schedule(
        model, method, seconds_of(transcribed), adapter.keep_share * bool(keep), given
    )
    plan = AdaptationPlan(
        *(
            "adaptation",
            frozen_copy(model),
            candidate,
            transcribed,
            None,
            options,
            given,
            condition,
        ),
        parameters=unfreeze(candidate, options),
        validation=transcribed if options.held_out else [],
        learns=method,
        adapter=adapter,
    )
    affordable = validation_seconds or min(
        _HELD_OUT_SECONDS, fit_validation(plan, run).validation_seconds
    )
    plan = replace(plan, validation_seconds=affordable)
    in_steps = options.rounds * options.steps * options.batch_seconds * run.processes.size
    drawn = _drawn(transcribed, seconds_to_cut(in_steps, run) + affordable, run.seed)
    clips, uncut = as_clips(plan.original, drawn, run)
    untranscribed = [(own, "is empty") for own in speech if not _has_words(own)]
    plan = replace(_with_held_out(plan, clips, run.seed), left_out=untranscribed + uncut)
    return _with_general(plan, keep, in_steps * adapter.keep_share, run.seed) if keep else plan


def _with_mel(candidate: SpeechRecognizer, adapter: AdapterOptions) -> SpeechRecognizer:
    learns: dict[str, Any] = {
        name: True for name in ("learn_vtl_warp", "learn_edges") if getattr(adapter, name)
    }
    if not (learns or adapter.spectrum):
        return candidate
    if not candidate.is_attention_decoder:
        raise HarkenError(
            "adapt.spectrum, learn_vtl_warp and learn_edges are for Whisper's log-mel. This "
            "network takes audio, so give it an enhancer, such as enhance=mask."
        )
    old = candidate.frontend
    name = WHISPER_FRONTENDS[adapter.spectrum] if adapter.spectrum else old.name
    kept: dict[str, Any] = {
        key: getattr(old.options, key) for key in ("n_mels", "learn_vtl_warp", "learn_edges")
    }
    new = make_frontend(name, **kept | learns).to(old.device)
    new.adopt_enhancement(old)
    new.analysis.filterbank.load_state_dict(old.analysis.filterbank.state_dict(), strict=False)
    candidate.frontend = new.requires_grad_(False)
    return candidate


def _schedule(
    model: SpeechRecognizer,
    method: str,
    seconds: float,
    keep_share: float,
    given: Mapping[str, Any],
) -> TuningOptions:
    """More speech gets more steps, and fewer passes through it."""
    is_whisper = model.is_attention_decoder
    batch = given.get("batch_seconds", CLIP_SECONDS if is_whisper else _CTC_BATCH_SECONDS)
    batch = CLIP_SECONDS * max(1, round(batch / CLIP_SECONDS)) if is_whisper else batch
    audio = _AUDIO_IN_STEPS[is_whisper] * (seconds / _USUAL_SECONDS) ** _GROWTH / (1 - keep_share)
    rounds = given.get("rounds", 3)
    defaults = {
        "rounds": rounds,
        "steps": max(1, math.ceil(audio / batch / rounds)),
        "network_learning_rate": _RATES[method],
        "learning_rate": 0.01,
    }
    options = TuningOptions.parse(defaults | dict(given) | {"batch_seconds": batch})
    if options.is_line_search:
        raise HarkenError(f"tuning.optimizer={options.optimizer} cannot adapt a network. Use adam.")
    return options


def _drawn(speech: list[Utterance], seconds: float, seed: int) -> list[Utterance]:
    """No more than the steps could use, so that the work does not grow with the corpus."""
    count = math.ceil(len(speech) * seconds / max(1, seconds_of(speech)))
    return sample_utterances(speech, count, seed)


def _with_held_out(plan: AdaptationPlan, clips: list[Utterance], seed: int) -> AdaptationPlan:
    """Where there is enough for it, half of what is held out is kept from every choice."""
    share, talkers = plan.options.held_out, len({clip.talker for clip in clips})
    by_speaker = 1 / max(share, 0.01) <= talkers < len(clips)
    enough = 2 * plan.validation_seconds / max(1, seconds_of(clips))
    share = min(share, max(enough, 2 * _FEWEST_SPEAKERS / talkers if by_speaker else 0))
    training, held_out = split_held_out(clips, share, seed, by_speaker)
    rate, seconds = plan.original.frontend.sample_rate, plan.validation_seconds
    halves = split_held_out(held_out, 0.5, seed, by_speaker) if held_out else ([], [])
    validation, test = (sample_seconds(own, seconds, rate, seed) for own in halves)
    too_few = by_speaker and len({own.talker for own in held_out}) < _FEWEST_SPEAKERS
    if too_few or min(map(_words_in, (validation, test))) < _FEWEST_WORDS:
        validation, test = sample_seconds(held_out, 1.5 * seconds, rate, seed), []
    return replace(
        plan,
        training=sample_utterances(training, len(training), seed),
        validation=validation,
        test=test,
        of_other_speakers=by_speaker and all(own.speaker for own in plan.speech),
    )


def _with_general(
    plan: AdaptationPlan, keep: list[Utterance], in_steps: float, seed: int
) -> AdaptationPlan:
    rate = plan.original.frontend.sample_rate
    wanted = min(_GENERAL_SECONDS, in_steps) + plan.validation_seconds
    drawn = with_distinct_ids(_drawn(keep, wanted, seed))
    clips = cut_into_pieces(drawn, CLIP_SECONDS, rate, wanted, seed)
    if not clips:
        raise HarkenError("None of the audio of keep= could be read.")
    share = min(_GENERAL_HELD_OUT, plan.validation_seconds / seconds_of(clips))
    training, held_out = split_held_out(clips, share, seed, by_speaker=False)
    return replace(
        plan, general=sample_utterances(training, len(training), seed), general_test=held_out
    )


def _has_words(utterance: Utterance) -> bool:
    return bool(word_keys(cleaned(utterance.text)))


def _words_in(speech: Sequence[Utterance]) -> int:
    return sum(len(split_at_breaks(own.text)) for own in speech)
