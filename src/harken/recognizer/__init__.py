"""Front-end, acoustic model and search as one saved object."""

from harken.recognizer.folder import check_destination, load
from harken.recognizer.objectives import OBJECTIVES, Objective, Posterior, make_objective
from harken.recognizer.recognizer import Recognizer

__all__ = [
    "OBJECTIVES",
    "Objective",
    "Posterior",
    "Recognizer",
    "check_destination",
    "load",
    "make_objective",
]
