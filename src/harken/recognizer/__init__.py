"""Front-end, acoustic model and search as one saved object."""

from harken.common.moved import names_gone_from, old_names_of
from harken.recognizer.aligning import AligningRecognizer
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.differentiable import DifferentiableRecognizer
from harken.recognizer.external import CtcRecognizer
from harken.recognizer.folder import check_destination
from harken.recognizer.loading import (
    Decoding,
    Model,
    decoding_changes,
    load,
    load_enhancer,
    prepared,
    require_own,
)
from harken.recognizer.objectives import (
    OBJECTIVES,
    Evidence,
    Objective,
    Paths,
    Posterior,
    Supervision,
    make_objective,
)
from harken.recognizer.program import Program
from harken.recognizer.recognizer import Recognizer

__all__ = [
    "OBJECTIVES",
    "AligningRecognizer",
    "CtcRecognizer",
    "Decoding",
    "DifferentiableRecognizer",
    "Evidence",
    "Model",
    "Objective",
    "Paths",
    "Posterior",
    "Program",
    "Recognizer",
    "SpeechRecognizer",
    "Supervision",
    "check_destination",
    "decoding_changes",
    "load",
    "load_enhancer",
    "make_objective",
    "prepared",
    "require_own",
]
__all__ += names_gone_from(__name__)
__getattr__ = old_names_of(__name__)
