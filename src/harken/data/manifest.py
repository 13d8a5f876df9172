"""For programs that import `read_manifest` from here."""

from harken.data.lists.manifest import read_manifest

__all__ = ["read_manifest"]
