"""Changing the recogniser itself to suit a speaker or a place."""

from harken.adaptation.api import adapt

__all__ = ["adapt"]
