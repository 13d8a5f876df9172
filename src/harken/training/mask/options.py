"""The options of pretraining the mask."""

from dataclasses import dataclass

from harken.common.options import Options, option


@dataclass(frozen=True)
class PretrainingOptions(Options):
    """conf/pretrain.yaml says what each means."""

    steps: int = option(14_000, low=0)
    causal_steps: int = option(4_000, low=0)
    learning_rate: float = option(0.004, low=0)
    weight_decay: float = option(0.05, low=0)
    bfloat16: bool = True
    recognizer_steps: int = option(1500, low=0)
    recognizer_learning_rate: float = option(0.001, low=0)
    signal_share: float = option(0.3, low=0, high=1)
    causal_recognizer_steps: int | None = option(None, low=0)
    noise_reduction: float = option(30.0, low=0)
    complex_weight: float = option(5.0, low=0)

    def steps_through_recognizers(self, causal: bool) -> int:
        own = self.causal_recognizer_steps if causal else None
        return self.recognizer_steps if own is None else own
