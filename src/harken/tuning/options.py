"""The options of tuning. `harken.tune`, its docstring and conf/shared/tuning.yaml follow these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from harken.common.options import Options, explains, option
from harken.common.renaming import Renamed
from harken.data import Condition, Utterance
from harken.recognizer import Paths
from harken.tuning.speech import draw_speech

BEST_ENHANCEMENT: dict[str, dict[str, Any]] = {
    "vts": {"by_snr": True},
    "mfns": {"alpha": 1.0, "beta": 0.45, "by_snr": True, "smoothing": 0.05},
    "rescale": {"by_snr": True},
}
# What suits an enhancer with few parameters.
_UTTERANCES, _COPIES, _SPREAD = 40, 7, 5.0


@dataclass(frozen=True)
class TuningOptions(Options):
    """The defaults are those for fixed copies. `defaults.py` has the others."""

    rounds: int = option(5, 1, 10_000, help="Each ends with a check on the validation set.")
    steps: int = option(40, low=1, help="The optimiser's steps in each round.")
    optimizer: Literal["adam", "muon", "lbfgs", "cg"] = option(
        "adam", help="adam or muon take small batches. lbfgs and cg take all the audio at once."
    )
    learning_rate: float = option(
        0.08, low=0, help="The rate for parameters with a range, such as alpha and beta."
    )
    paths: Paths = option(
        "best", help="best keeps one alignment through a round, and all sums over alignments."
    )
    parameters: str = option(
        "*", help="What learns: names or patterns with spaces between, such as mfns.* or alpha."
    )
    constrained: bool = option(True, help="Whether parameters must stay within their range.")
    held_out: float = option(
        0.2, 0, 0.9, help="The share of the speech for validation, usually 0.2. 0 checks nothing."
    )
    patience: int = option(
        2, low=1, help="Tuning stops after so many rounds without a lower validation loss."
    )
    network_learning_rate: float = option(0.001, low=0, help="The rate for a network's weights.")
    batch_seconds: float = option(
        20.0, low=0.1, help="The seconds of audio in each step, in fresh noise."
    )
    signal_weight: float = option(
        0.0, low=0, help="The weight of the distance from the clean audio, in the loss."
    )
    calls: int = option(
        600, low=10, help="The most utterances that a recogniser without a gradient must decode."
    )

    @property
    def is_line_search(self) -> bool:
        return self.optimizer in ("lbfgs", "cg")


@explains()
@dataclass(frozen=True)
class Calibration(Options):
    """How much speech tuning draws, and how many noisy copies it makes of each utterance.

    None means what suits the enhancer. A network gets all the speech, in fresh noise at each
    step, within 10 dB. Any other gets 40 utterances in 7 copies, within 5 dB.

    Args:
        **options

    >>> from harken.data import synthetic_digits
    >>> speech = synthetic_digits(train_voices=2, test_voices=0).train
    >>> len(Calibration(utterances=4, takes=2).noisy_copies(speech, Condition("white"), seed=0))
    12
    """

    utterances: int | None = option(
        None, low=2, help="The most that are drawn: all in fresh noise, and 40 for fixed copies."
    )
    takes: int | None = option(
        None, 1, 100, help="Noisy copies of each: ever new ones in fresh noise, or else 7."
    )
    snr_spread: float | None = option(
        None, 0, 50, help="Their dB from the SNR: up to 10 in fresh noise but for Whisper, or 5."
    )

    def noisy_copies(
        self,
        speech: Sequence[Utterance],
        condition: Condition,
        seed: int,
        per_speaker: bool = False,
    ) -> list[Utterance]:
        """The chosen utterances without noise, and then each set of copies. Ids stay the same."""
        chosen = draw_speech(speech, self.utterances or _UTTERANCES, seed, per_speaker)
        condition, copies = condition.among(speech), self.takes or _COPIES
        spread = _SPREAD if self.snr_spread is None else self.snr_spread
        drawn = condition.codec_only().apply(chosen)
        for copy in range(copies if condition.varies else 0):
            offset = spread * (2 * copy + 1 - copies) / max(1, copies - 1)
            drawn += condition.apply(chosen, "calibrate", copy, condition.snr + offset)
        return drawn

    takes_of = Renamed("noisy_copies")
