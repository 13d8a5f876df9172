"""The stages from waveform to features, and the chain that joins them."""

from harken.frontends.chain import Frontend, run_stages
from harken.frontends.options import FrontendOptions
from harken.frontends.registry import FRONTENDS, make_frontend
from harken.frontends.variants import make_variant, run_variants
from harken.frontends.waveform import Lengths, checked_waveform

__all__ = [
    "FRONTENDS",
    "Frontend",
    "FrontendOptions",
    "Lengths",
    "checked_waveform",
    "make_frontend",
    "make_variant",
    "run_stages",
    "run_variants",
]
