"""The stages from waveform to features, and the chain that joins them."""

from harken.frontends.audio_enhancer import AudioEnhancer
from harken.frontends.chain import Frontend, run_stages
from harken.frontends.distortion import DISTORTION_COLUMNS, Measure, MeasureDistortion
from harken.frontends.gsm import gsm_parameters
from harken.frontends.options import FrontendOptions
from harken.frontends.registry import FRONTENDS, GSM_FRONTENDS, FrontendSpec, make_frontend
from harken.frontends.variants import make_variant, run_variants
from harken.frontends.voice import find_speech
from harken.frontends.waveform import Lengths, Waves, checked_waveform

__all__ = [
    "DISTORTION_COLUMNS",
    "FRONTENDS",
    "GSM_FRONTENDS",
    "AudioEnhancer",
    "Frontend",
    "FrontendOptions",
    "FrontendSpec",
    "Lengths",
    "Measure",
    "MeasureDistortion",
    "Waves",
    "checked_waveform",
    "find_speech",
    "gsm_parameters",
    "make_frontend",
    "make_variant",
    "run_stages",
    "run_variants",
]
