"""Training speech in a mix of conditions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from harken.common.options import Options, option
from harken.data import Condition, Utterance, seeded

# Gives utterances their noise for an epoch.
Corruption = Callable[[Sequence[Utterance], int], list[Utterance]]
_ORIGINAL = "original"


@dataclass(frozen=True)
class Multicondition(Options):
    """How training varies its condition from one utterance to the next.

    Args:
        clean_share: Of the utterances that get no noise and no room.
        snr_spread: The others lie within this many decibels of the condition's SNR.
        keep_original: Whether to train on every utterance as it is too, without even the codec.

    >>> Multicondition(clean_share=0.5).snr_spread
    5.0
    """

    clean_share: float = option(0.25, low=0, high=1)
    snr_spread: float = option(5.0, low=0, high=50)
    keep_original: bool = False

    def speech(self, utterances: Sequence[Utterance], condition: Condition) -> list[Utterance]:
        """With the codec, unless noise has to come first: then `corruption` adds both."""
        kept = [replace(u, id=f"{u.id} {_ORIGINAL}", condition=_ORIGINAL) for u in utterances]
        speech = list(utterances) if condition.varies else condition.apply(utterances)
        return speech + kept * self.keep_original

    def corruption(self, condition: Condition) -> Corruption | None:
        if not condition.varies:
            return None

        def corrupt(utterance: Utterance, epoch: int) -> Utterance:
            if utterance.condition == _ORIGINAL:
                return utterance
            random = seeded(condition.seed, "condition", epoch, utterance.id)
            if random.random() < self.clean_share:
                return condition.codec_only().apply([utterance])[0]
            snr = condition.snr + self.snr_spread * random.uniform(-1, 1)
            return condition.apply([utterance], "calibrate", f"train {epoch}", snr)[0]

        # A source that is not there should be named before any other work.
        condition.apply([], "calibrate")
        return lambda utterances, epoch: [corrupt(utterance, epoch) for utterance in utterances]
