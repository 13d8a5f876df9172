"""A recogniser or a front-end over many files."""

from harken.inference.alignment import align
from harken.inference.decoding import recognize_all
from harken.inference.enhancement import enhance
from harken.inference.exporting import export
from harken.inference.extraction import extract
from harken.inference.selection import (
    Criterion,
    Grid,
    GridSearch,
    Scope,
    Selection,
    grid_points,
    grid_search,
)
from harken.inference.speaker_adaptation import adapt_to_features, features_of
from harken.inference.transcription import transcribe

__all__ = [
    "Criterion",
    "Grid",
    "GridSearch",
    "Scope",
    "Selection",
    "adapt_to_features",
    "align",
    "enhance",
    "export",
    "extract",
    "features_of",
    "grid_points",
    "grid_search",
    "recognize_all",
    "transcribe",
]
