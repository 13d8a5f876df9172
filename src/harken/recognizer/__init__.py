"""Front-end, acoustic model and search as one saved object."""

from harken.recognizer.base import BaseRecognizer
from harken.recognizer.external import CtcRecognizer
from harken.recognizer.folder import check_destination, load
from harken.recognizer.objectives import (
    OBJECTIVES,
    Evidence,
    Objective,
    Paths,
    Posterior,
    Supervision,
    make_objective,
)
from harken.recognizer.recognizer import Recognizer

__all__ = [
    "OBJECTIVES",
    "BaseRecognizer",
    "CtcRecognizer",
    "Evidence",
    "Objective",
    "Paths",
    "Posterior",
    "Recognizer",
    "Supervision",
    "check_destination",
    "load",
    "make_objective",
]
