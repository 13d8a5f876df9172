"""Tuning enhancement against a frozen recogniser."""

from harken.tuning.adaptation import adapt, adapt_to_features, features_of
from harken.tuning.calibration import Verdict
from harken.tuning.candidate import with_enhancement
from harken.tuning.dialogue import Dialogue, simulate_dialogue
from harken.tuning.mixing import MixOptions, WeightFitting, mix_models
from harken.tuning.options import BEST_ENHANCEMENT, TuningOptions
from harken.tuning.policies import Calibrated, calibrate, tune_unsupervised
from harken.tuning.selection import Criterion, Grid, Scope, Survey, grid_points, survey
from harken.tuning.tuner import Round, Tuned, Tuner, tune

__all__ = [
    "BEST_ENHANCEMENT",
    "Calibrated",
    "Criterion",
    "Dialogue",
    "Grid",
    "MixOptions",
    "Round",
    "Scope",
    "Survey",
    "Tuned",
    "Tuner",
    "TuningOptions",
    "Verdict",
    "WeightFitting",
    "adapt",
    "adapt_to_features",
    "calibrate",
    "features_of",
    "grid_points",
    "mix_models",
    "simulate_dialogue",
    "survey",
    "tune",
    "tune_unsupervised",
    "with_enhancement",
]
