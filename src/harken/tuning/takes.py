"""Which speech tuning hears, in how many draws of the noise, and which it holds out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from harken.audio.excerpts import excerpt
from harken.common.options import Options, option
from harken.data import AudioBatches, Condition, Utterance, sample_utterances, seeded

# What suits an enhancer with few values.
_UTTERANCES, _TAKES, _SPREAD = 40, 7, 5.0
_FROM_EACH_SPEAKER = 5
_MOST_SAMPLED = 1000


@dataclass(frozen=True)
class Calibration(Options):
    """How much speech tuning draws, and how it is heard in a condition.

    None means what suits the enhancer. A network hears all the speech, in fresh noise at each
    step, within 10 dB. Any other hears 40 utterances in 7 takes, within 5 dB.

    Args:
        utterances: The most that are drawn, from each speaker in turn.
        takes: The noisy versions of each, beside the one as it is.
        snr_spread: They lie evenly within this many decibels of the condition's SNR.

    >>> from harken.data import synthetic_digits
    >>> speech = synthetic_digits(train_voices=2, test_voices=0).train
    >>> len(Calibration(utterances=4, takes=2).takes_of(speech, Condition("white"), seed=0))
    12
    """

    utterances: int | None = option(None, low=2)
    takes: int | None = option(None, low=1, high=100)
    snr_spread: float | None = option(None, low=0, high=50)

    def takes_of(
        self,
        speech: Sequence[Utterance],
        condition: Condition,
        seed: int,
        per_speaker: bool = False,
    ) -> list[Utterance]:
        """The chosen utterances without noise, and then at each take."""
        chosen = draw_speech(speech, self.utterances or _UTTERANCES, seed, per_speaker)
        condition, takes = condition.among(speech), self.takes or _TAKES
        spread = _SPREAD if self.snr_spread is None else self.snr_spread
        drawn = condition.codec_only().apply(chosen)
        for take in range(takes if condition.varies else 0):
            offset = spread * (2 * take + 1 - takes) / max(1, takes - 1)
            drawn += condition.apply(chosen, "calibrate", take, condition.snr + offset)
        return drawn


def draw_speech(
    speech: Sequence[Utterance], count: int, seed: int, per_speaker: bool
) -> list[Utterance]:
    """From as many speakers as can be, unless each needs enough to be normalised by."""
    drawn = sample_utterances(speech, len(speech), seed)
    if per_speaker:
        order = {talker: n for n, talker in enumerate(dict.fromkeys(u.talker for u in drawn))}
        drawn.sort(key=lambda u: order[u.talker] // max(2, count // _FROM_EACH_SPEAKER))
    return drawn[:count]


def sample_seconds(
    speech: Sequence[Utterance], wanted: float, sample_rate: int, seed: int
) -> list[Utterance]:
    """Readable utterances from each speaker in turn, until there are so many seconds."""
    chosen, seconds = [], 0.0
    for utterance in sample_utterances(speech, _MOST_SAMPLED, seed):
        if seconds < wanted and len(own := AudioBatches([utterance], sample_rate)):
            chosen.append(utterance)
            seconds += own.seconds[0]
    return chosen


def split_held_out(
    utterances: Sequence[Utterance],
    share: float,
    seed: int,
    by_speaker: bool,
    most: int | None = None,
) -> tuple[list[Utterance], list[Utterance]]:
    """What is tuned on, and a share of `most` speakers or recordings at most that is not.

    Takes of a recording stay together. A lone speaker is split by recording, and a lone recording
    cannot be held out.
    """
    by_speaker = by_speaker and len({utterance.talker for utterance in utterances}) > 1
    key = attrgetter("talker" if by_speaker else "id")
    names = sorted(set(map(key, utterances)))
    count = (
        min(len(names) - 1, most or len(names), max(1, round(share * len(names)))) if share else 0
    )
    held = {names[index] for index in seeded(seed, "held out").permutation(len(names))[:count]}
    return [u for u in utterances if key(u) not in held], [u for u in utterances if key(u) in held]


def with_distinct_ids(takes: Sequence[Utterance]) -> list[Utterance]:
    """Takes of one recording share an id, and are each heard by themselves here."""
    if len({take.id for take in takes}) == len(takes):
        return list(takes)
    return [
        replace(take, id=f"{take.id} #{n}", speaker=take.talker) for n, take in enumerate(takes)
    ]


def cut_into_pieces(
    speech: Sequence[Utterance], longest: float, sample_rate: int
) -> list[Utterance]:
    """Each utterance of over `longest` seconds as equal pieces, which have no transcripts."""
    batches, pieces = AudioBatches(speech, sample_rate, 0), []
    for (whole,), seconds in zip(batches.groups, batches.seconds, strict=True):
        if (count := math.ceil(seconds / longest)) <= 1:
            pieces.append(whole)
            continue
        for n in range(count):
            audio = excerpt(whole.audio, n * seconds / count, seconds / count)
            pieces.append(replace(whole, id=f"{whole.id} piece {n}", audio=audio, text=""))
    return pieces
