"""From a corpus to a recogniser, or to the mask network's pretrained weights."""

from harken.acoustic.network_options import CtcOptions, HybridOptions
from harken.training.corpus_check import Findings, check
from harken.training.multicondition import Multicondition
from harken.training.recognizers import Trained, train
from harken.training.weighted.api import Mixed, mix
from harken.training.weighted.fitting import WeightFitting
from harken.training.weighted.models import MixOptions, mix_models

__all__ = [
    "CtcOptions",
    "Findings",
    "HybridOptions",
    "MixOptions",
    "Mixed",
    "Multicondition",
    "Trained",
    "WeightFitting",
    "check",
    "mix",
    "mix_models",
    "train",
]
