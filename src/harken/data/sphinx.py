"""For programs that import `read_sphinx` from here."""

from harken.data.lists.sphinx import read_sphinx

__all__ = ["read_sphinx"]
