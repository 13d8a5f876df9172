"""How to tune. docs/tuning.md explains each option."""

from dataclasses import dataclass
from typing import Any, Literal

from harken.common.options import Options, option
from harken.recognizer import Paths

BEST_ENHANCEMENT: dict[str, dict[str, Any]] = {
    "vts": {"by_snr": True},
    "mfns": {"alpha": 1.0, "beta": 0.45, "by_snr": True, "smoothing": 0.05},
    "rescale": {"by_snr": True},
}


@dataclass(frozen=True)
class TuningOptions(Options):
    rounds: int = option(5, low=1, high=10_000)
    steps: int = option(40, low=1)
    optimizer: Literal["adam", "lbfgs", "cg"] = "adam"
    learning_rate: float = option(0.08, low=0)
    paths: Paths = "best"
    parameters: str = "*"
    constrained: bool = True
    held_out: float = option(0.2, low=0, high=0.9)
    patience: int = option(2, low=1)
    network_learning_rate: float = option(0.001, low=0)
    batch_seconds: float = option(20.0, low=0.1)
    signal_weight: float = option(0.0, low=0)
    calls: int = option(600, low=10)
