"""Tuning enhancement against a frozen recogniser."""

from harken.tuning.calibration import Verdict
from harken.tuning.candidate import with_enhancement
from harken.tuning.dialogue import Dialogue, simulate_dialogue
from harken.tuning.options import BEST_ENHANCEMENT, TuningOptions
from harken.tuning.policies import Calibrated, calibrate, tune_unsupervised
from harken.tuning.tuner import Round, Tuned, Tuner, tune

__all__ = [
    "BEST_ENHANCEMENT",
    "Calibrated",
    "Dialogue",
    "Round",
    "Tuned",
    "Tuner",
    "TuningOptions",
    "Verdict",
    "calibrate",
    "simulate_dialogue",
    "tune",
    "tune_unsupervised",
    "with_enhancement",
]
