"""Changing the recogniser itself to suit a speaker or a place."""

from harken.adaptation.api import adapt
from harken.adaptation.picking import pick

__all__ = ["adapt", "pick"]
