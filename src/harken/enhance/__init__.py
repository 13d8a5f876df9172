"""Noise estimators and enhancement stages."""

from harken.enhance.base import BandEnhancer, Domain, Enhancer, Layout
from harken.enhance.bounded import Bounded
from harken.enhance.mel_subtraction import MelSubtraction
from harken.enhance.registry import ENHANCERS, Enhancement, make_enhancers

__all__ = [
    "ENHANCERS",
    "BandEnhancer",
    "Bounded",
    "Domain",
    "Enhancement",
    "Enhancer",
    "Layout",
    "MelSubtraction",
    "make_enhancers",
]
