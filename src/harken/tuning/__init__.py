"""Tuning enhancement against a frozen recogniser."""

from harken.common.moved import names_gone_from, old_names_of
from harken.tuning.api import tune
from harken.tuning.candidate import with_enhancement
from harken.tuning.dialogue import Dialogue, simulate_dialogue
from harken.tuning.options import BEST_ENHANCEMENT, Calibration, TuningOptions
from harken.tuning.policies import Calibrated, calibrate, tune_unsupervised
from harken.tuning.results import Round, Tuned, ValidationScore
from harken.tuning.tuner import Tuner

__all__ = [
    "BEST_ENHANCEMENT",
    "Calibrated",
    "Calibration",
    "Dialogue",
    "Round",
    "Tuned",
    "Tuner",
    "TuningOptions",
    "ValidationScore",
    "calibrate",
    "simulate_dialogue",
    "tune",
    "tune_unsupervised",
    "with_enhancement",
]
__all__ += names_gone_from(__name__)
__getattr__ = old_names_of(__name__)
