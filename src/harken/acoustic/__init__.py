"""What turns features into state scores, and its estimation."""

from harken.acoustic.estimation import flat_start, reestimate, split_mixtures
from harken.acoustic.gmm import Gmm
from harken.acoustic.registry import make_scorer
from harken.acoustic.scorer import Scorer
from harken.acoustic.statistics import Statistics, gather_statistics
from harken.acoustic.training import GmmOptions, GmmTrainer

__all__ = [
    "Gmm",
    "GmmOptions",
    "GmmTrainer",
    "Scorer",
    "Statistics",
    "flat_start",
    "gather_statistics",
    "make_scorer",
    "reestimate",
    "split_mixtures",
]
