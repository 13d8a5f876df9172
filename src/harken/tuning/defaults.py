"""The best known enhancers and schedule for each kind of recogniser and method."""

from typing import Any

from harken.data import Condition
from harken.enhance import Enhancement
from harken.recognizer import AligningRecognizer, SpeechRecognizer
from harken.tuning.options import TuningOptions

# Without a gradient, these are tried beside the settings of the mask.
ALSO_SEARCHED: list[dict[str, dict[str, Any]]] = [
    {"log_mmse": {}},
    {"subtraction": {}},
    {"log_mmse": {"alpha": 2.0}},
]
# With little speech and nothing to check against, only a short way from the start is safe.
CAUTIOUS: dict[str, Any] = {"rounds": 1, "steps": 10, "learning_rate": 0.05, "held_out": 0}
_PLENTY = 2000  # seconds of speech
# These options have no one default, so a config leaves them null.
DEPEND_ON_THE_PLAN = (
    *CAUTIOUS,
    "optimizer",
    "network_learning_rate",
    "batch_seconds",
    "signal_weight",
)


def best_enhancement(target: SpeechRecognizer, options: TuningOptions) -> Enhancement:
    """The mask, in front of the enhancers that the recogniser has.

    Options that only the hand-designed enhancers have a use for choose those. So does a front-end
    that reads a bit stream, which passes no gradient to the audio.
    """
    for_few_values = options.is_line_search or not options.constrained
    named = options.parameters != "*" and "mask" not in options.parameters
    if (for_few_values or named or target.frontend.reads_gsm) and isinstance(
        target, AligningRecognizer
    ):
        return "best"
    # Whisper minds damaged speech more than noise.
    share: dict[str, Any] = {"share": {}} if target.is_attention_decoder else {}
    return {"mask": {}} | share | target.frontend.enhancement_with_code


def snr_spread_for(target: SpeechRecognizer, condition: Condition) -> float:
    """In fresh noise, in dB. It is narrow for recordings that already hold the noise, and for
    Whisper, which gains more at the SNR that was asked for.
    """
    return 10.0 if condition.varies and not target.is_attention_decoder else 5.0


def schedule_for(target: SpeechRecognizer, seconds: float, condition: Condition) -> dict[str, Any]:
    """For tuning in fresh noise on so many seconds of speech.

    Little speech is soon learned by heart, so it gets fewer and smaller steps. The signal loss
    needs clean speech to compare with.
    """
    plenty = min(1, max(0.02, seconds / _PLENTY))
    if target.is_attention_decoder:
        rounds, steps, rate, extra = 3, 550, 0.0006, {"batch_seconds": 15}
    elif target.is_waveform_network:
        # Each step is dear. At this weight the signal loss has two fifths of the gradient.
        extra = {"batch_seconds": 15, "signal_weight": 8 * condition.varies}
        rounds, steps, rate = 3, 100, 0.001
    else:
        rounds, steps, rate, extra = 4, 250, 0.007, {"signal_weight": 30 * condition.varies}
    return {
        "rounds": rounds,
        "steps": round(steps * plenty**0.4),
        "network_learning_rate": rate * plenty**0.4,
        "learning_rate": 0.02,
        "optimizer": "muon",
        **extra,
    }
