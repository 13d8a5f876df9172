"""From the user's options and speech to the plan of adapting a network."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from harken.adaptation.networks.held_out import with_held_out, with_untranscribed
from harken.adaptation.networks.long_recordings import as_clips
from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.request import Request
from harken.adaptation.networks.weights import with_all_weights, with_lora
from harken.adaptation.pseudo_labels.clips import draw_clips, without
from harken.data import Utterance, sample_utterances, word_keys
from harken.data.conditions.held_out_rooms import split_condition
from harken.data.text.words import cleaned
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
from harken.tuning.speech import cut_into_pieces, split_held_out, with_distinct_ids

# Of each of the two held-out sets.
_HELD_OUT_SECONDS = 360.0
_GENERAL_SECONDS, _GENERAL_HELD_OUT = 36_000, 0.2
# The seconds of audio that the steps use for 75 minutes of speech, by whether the model is Whisper.
_AUDIO_IN_STEPS, _USUAL_SECONDS, _GROWTH = {True: 15_000, False: 5000}, 4500, 0.6
_RATES = {"lora": 1e-3, "full": 5e-5}
_CTC_BATCH_SECONDS = 16.0
# A model soon learns its own mistakes by heart, so it gets only this share of the steps.
_SELF_TRAINING_PASSES = 0.6


def make_plan(
    request: Request, run: Run, validation_seconds: float | None = None
) -> AdaptationPlan:
    """`validation_seconds` is what an interrupted run could afford."""
    model, speech, untranscribed, keep, method, enhance, condition, adapter, given = request
    candidate = _with_mel(with_enhancement(model, enhance), adapter)
    candidate = (
        with_lora(candidate, adapter.rank) if method == "lora" else with_all_weights(candidate)
    )
    transcribed = with_distinct_ids([own for own in speech if has_words(own)])
    if not (everything := transcribed + (untranscribed.speech if untranscribed else [])):
        raise HarkenError(
            "This speech has no transcripts. To learn from the model's own guesses, give it as "
            "input=RECORDINGS, or in Python with supervised=False."
        )
    passes = _SELF_TRAINING_PASSES if untranscribed and not untranscribed.teacher else 1
    passes /= 1 - adapter.keep_share * bool(keep)
    options = _schedule(model, method, seconds_of(everything), passes, given)
    plan = AdaptationPlan(
        *("adaptation", frozen_copy(model), candidate, everything, None, options, given, condition),
        parameters=unfreeze(candidate, options),
        validation=everything if options.held_out else [],
        noise=split_condition(condition, run.seed) if options.held_out else None,
        learns=method,
        adapter=adapter,
    )
    affordable = validation_seconds or min(
        _HELD_OUT_SECONDS, fit_validation(plan, run).validation_seconds
    )
    plan = replace(plan, validation_seconds=affordable)
    in_steps = plan.seconds_in_steps * run.processes.size
    wanted = seconds_to_cut(in_steps, run) + affordable
    clips, uncut = as_clips(plan.original, _drawn(transcribed, wanted, run.seed), run)
    empty = [(own, "is empty") for own in speech if not has_words(own)]
    plan = replace(plan, left_out=empty + uncut)
    if untranscribed:
        others = without(
            draw_clips(untranscribed.speech, wanted, run), [*speech, *untranscribed.excluded]
        )
        plan = with_untranscribed(plan, clips, replace(untranscribed, speech=others), run.seed)
    else:
        plan = with_held_out(plan, clips, run.seed)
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
    new.mask_weights = old.mask_weights
    new.adopt_enhancement(old)
    new.analysis.filterbank.load_state_dict(old.analysis.filterbank.state_dict(), strict=False)
    candidate.frontend = new.requires_grad_(False)
    return candidate


def _schedule(
    model: SpeechRecognizer,
    method: str,
    seconds: float,
    passes: float,
    given: Mapping[str, Any],
) -> TuningOptions:
    """More speech gets more steps, and fewer passes through it. `passes` scales them."""
    is_whisper = model.is_attention_decoder
    batch = given.get("batch_seconds", CLIP_SECONDS if is_whisper else _CTC_BATCH_SECONDS)
    batch = CLIP_SECONDS * max(1, round(batch / CLIP_SECONDS)) if is_whisper else batch
    audio = _AUDIO_IN_STEPS[is_whisper] * (seconds / _USUAL_SECONDS) ** _GROWTH * passes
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


def has_words(utterance: Utterance) -> bool:
    return bool(word_keys(cleaned(utterance.text)))
