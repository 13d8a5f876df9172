"""Tuning enhancement against a frozen recogniser."""

from harken.tuning.calibration import Verdict
from harken.tuning.tuner import BEST_ENHANCEMENT, Step, Tuned, Tuner, TuningOptions, tune

__all__ = ["BEST_ENHANCEMENT", "Step", "Tuned", "Tuner", "TuningOptions", "Verdict", "tune"]
