"""Noise estimators and enhancement stages."""

from harken.enhance.base import BandEnhancer, Domain, Enhancer, Layout
from harken.enhance.bounded import SNR_KNOTS, Bounded
from harken.enhance.clean_speech import CleanSpeech
from harken.enhance.fixed_point import FixedPoint
from harken.enhance.mel_subtraction import MelSubtraction
from harken.enhance.registry import ENHANCERS, Enhancement, make_enhancers
from harken.enhance.streaming import Stream

__all__ = [
    "ENHANCERS",
    "SNR_KNOTS",
    "BandEnhancer",
    "Bounded",
    "CleanSpeech",
    "Domain",
    "Enhancement",
    "Enhancer",
    "FixedPoint",
    "Layout",
    "MelSubtraction",
    "Stream",
    "make_enhancers",
]
