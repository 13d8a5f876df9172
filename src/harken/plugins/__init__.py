"""All that a plug-in is built from. docs/extending.md shows how."""

from harken.acoustic.network import AcousticNetwork
from harken.acoustic.network_options import CtcOptions, HybridOptions
from harken.common.options import Options, option
from harken.enhance import BandEnhancer, Bounded, Enhancer, Layout
from harken.enhance.spectral import Observation, SpectralEnhancer, SpectralOptions
from harken.frontends import FrontendOptions
from harken.frontends.filterbank import Filterbank, MelFilterbank
from harken.frontends.options import PredictionOptions, WeightedOptions
from harken.frontends.registry import Recipe
from harken.frontends.spectra import LpEnvelope, Spectrum, WlpEnvelope
from harken.functional import Signal
from harken.plugins.registration import load_plugins, register
from harken.recognizer import (
    AligningRecognizer,
    CtcRecognizer,
    DifferentiableRecognizer,
    Evidence,
    Objective,
    Posterior,
    SpeechRecognizer,
    Supervision,
)
from harken.recognizer.decoder_objectives import DecoderObjective, DecoderTargets

__all__ = [
    "AcousticNetwork",
    "AligningRecognizer",
    "BandEnhancer",
    "Bounded",
    "CtcOptions",
    "CtcRecognizer",
    "DecoderObjective",
    "DecoderTargets",
    "DifferentiableRecognizer",
    "Enhancer",
    "Evidence",
    "Filterbank",
    "FrontendOptions",
    "HybridOptions",
    "Layout",
    "LpEnvelope",
    "MelFilterbank",
    "Objective",
    "Observation",
    "Options",
    "Posterior",
    "PredictionOptions",
    "Recipe",
    "Signal",
    "SpectralEnhancer",
    "SpectralOptions",
    "Spectrum",
    "SpeechRecognizer",
    "Supervision",
    "WeightedOptions",
    "WlpEnvelope",
    "load_plugins",
    "option",
    "register",
]
