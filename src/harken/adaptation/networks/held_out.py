"""Which speech adaptation learns from, and which checks it."""

from collections.abc import Sequence
from dataclasses import replace

from harken.adaptation.networks.estimate import FEWEST_WORDS
from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.data import Utterance, sample_utterances
from harken.data.text.scripts import split_at_breaks
from harken.errors import HarkenError
from harken.runtime.announcements import seconds_of
from harken.tuning.speech import sample_seconds, split_held_out, with_distinct_ids

_FEWEST_SPEAKERS = 4  # of each of the two held-out sets
# Beside untranscribed speech, so many seconds with transcripts do more good as a check.
_ALL_CHECKS, _HALF_CHECKS = 180.0, 480.0


def with_held_out(
    plan: AdaptationPlan, clips: list[Utterance], seed: int, share: float | None = None
) -> AdaptationPlan:
    """Where there is enough for it, half of what is held out is kept from every choice."""
    share, talkers = share or plan.options.held_out, len({clip.talker for clip in clips})
    by_speaker = _has_speakers_for(share, clips)
    enough = 2 * plan.validation_seconds / max(1, seconds_of(clips))
    share = min(share, max(enough, 2 * _FEWEST_SPEAKERS / talkers if by_speaker else 0))
    training, held_out = split_held_out(clips, share, seed, by_speaker)
    rate, seconds = plan.original.frontend.sample_rate, plan.validation_seconds
    halves = split_held_out(held_out, 0.5, seed, by_speaker) if held_out else ([], [])
    validation, test = (sample_seconds(own, seconds, rate, seed) for own in halves)
    too_few = by_speaker and len({own.talker for own in held_out}) < _FEWEST_SPEAKERS
    if too_few or min(map(_words_in, (validation, test))) < FEWEST_WORDS:
        validation, test = sample_seconds(held_out, 1.5 * seconds, rate, seed), []
    return replace(
        plan,
        training=sample_utterances(training, len(training), seed),
        validation=validation,
        test=test,
        of_other_speakers=by_speaker and all(own.speaker for own in plan.speech),
    )


def with_untranscribed(
    plan: AdaptationPlan, transcribed: list[Utterance], untranscribed: Untranscribed, seed: int
) -> AdaptationPlan:
    """The transcribed clips check the result. Without any, some of the others are held out."""
    taken, share = {clip.id for clip in transcribed}, plan.options.held_out
    clips = with_distinct_ids(
        [
            replace(u, id=f"{u.id} untranscribed") if u.id in taken else u
            for u in untranscribed.speech
        ]
    )
    if not clips:
        raise HarkenError(
            "No untranscribed speech is left. It cannot be read, or is all in data.train or "
            "data.test."
        )
    if transcribed:
        if (seconds := seconds_of(transcribed)) < _ALL_CHECKS and share:
            plan = replace(plan, validation=transcribed, training=[])
        else:
            more = min(0.5, _HALF_CHECKS / seconds) * ("held_out" not in plan.given)
            plan = with_held_out(plan, transcribed, seed, max(share, more))
    else:
        by_speaker = _has_speakers_for(share, clips)
        share = min(share, 1.25 * plan.validation_seconds / max(1, seconds_of(clips)))
        clips, held_out = split_held_out(clips, share, seed, by_speaker)
        rate = plan.original.frontend.sample_rate
        chosen = {u.id for u in sample_seconds(held_out, plan.validation_seconds, rate, seed)}
        validation = [clip for clip in held_out if clip.id in chosen]
        plan = replace(plan, training=[], validation=validation, estimates=bool(validation))
    heard = {clip.speaker for clip in plan.training + clips}
    checked = {clip.speaker for clip in plan.validation + plan.test}
    return replace(
        plan,
        untranscribed=replace(untranscribed, speech=clips),
        of_other_speakers=all(own.speaker for own in plan.speech) and heard.isdisjoint(checked),
    )


def _has_speakers_for(share: float, clips: list[Utterance]) -> bool:
    return 1 / max(share, 0.01) <= len({clip.talker for clip in clips}) < len(clips)


def _words_in(speech: Sequence[Utterance]) -> int:
    return sum(len(split_at_breaks(own.text)) for own in speech)
