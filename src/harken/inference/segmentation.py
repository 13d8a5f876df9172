"""Preparing speech for decoding: clips lose their long pauses, and the rest is cut into pieces."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from harken.data import AudioBatches, Batch, Utterance
from harken.data.batching import BATCH_SECONDS
from harken.data.on_disk import OnDisk
from harken.data.pieces import PieceOf
from harken.frontends.cutting import CLIP_SECONDS, Piece
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run
from harken.runtime.loops import for_each_batch


class Sorted(NamedTuple):
    clips: list[Utterance]
    recordings: list[Utterance]  # the long ones


def clips_and_recordings(
    recognizer: SpeechRecognizer, speech: Sequence[Utterance], run: Run
) -> Sorted:
    """What cannot be read is named, and left out. The audio of a shortened clip is a `PieceOf`."""
    alone, long = AudioBatches(speech, recognizer.frontend.sample_rate, 0).apart_from(CLIP_SECONDS)
    clips = [utterance for (utterance,) in alone.groups]
    order = {id(utterance): number for number, utterance in enumerate(speech)}
    clips.sort(key=lambda utterance: order[id(utterance)])
    return Sorted(
        _shortened(recognizer, clips, run) if recognizer.cutting.usual_pause else clips, long
    )


def without_long_pauses(
    recognizer: SpeechRecognizer, speech: Sequence[Utterance], run: Run
) -> list[Utterance]:
    """For work that needs each utterance in one piece. Only clips are shortened."""
    found = {u.id: u for part in clips_and_recordings(recognizer, speech, run) for u in part}
    return [found[utterance.id] for utterance in speech if utterance.id in found]


def _shortened(recognizer: SpeechRecognizer, clips: list[Utterance], run: Run) -> list[Utterance]:
    plans: dict[str, list[Piece] | None] = {}

    def plan(batch: Batch) -> None:
        for utterance, wave, length in zip(*batch[:2], batch.lengths.tolist(), strict=True):
            plans[utterance.id] = recognizer.pieces_of(wave[:length])

    batches = AudioBatches(clips, recognizer.frontend.sample_rate).share(run.processes)
    for_each_batch(recognizer, batches, plan, "Finding speech", run)
    plans = dict(run.processes.gather(plans.items()))
    return [
        replace(clip, audio=PieceOf(clip.audio, own[0])) if (own := plans[clip.id]) else clip
        for clip in clips
        if clip.id in plans
    ]


def stretches_of(recognizer: SpeechRecognizer, recording: Utterance) -> Iterator[list[Utterance]]:
    """A long recording's pieces in order, a minute or two at a time. Each stretch has a speaker.

    That is as much as a model should normalise by or adapt to, since people take turns.
    """
    rate = recognizer.frontend.sample_rate
    if (whole := OnDisk.of(recording, rate, recognizer.frontend.device)) is None:
        return
    pieces = recognizer.pieces_of(whole) or [Piece(((0, len(whole)),), rate)]
    total = sum(piece.samples for piece in pieces)
    size, done, stretch = total / max(1, math.ceil(total / rate / BATCH_SECONDS)), 0.0, []
    for number, piece in enumerate(pieces, 1):
        audio, place = PieceOf(whole, piece), recording.place
        stretch.append(Utterance(str(number), audio, speaker=recording.talker, origin=place))
        if (done := done + piece.samples) >= size or number == len(pieces):
            yield stretch
            done, stretch = done - size, []
