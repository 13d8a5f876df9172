"""The work behind each command: loops over the data, logs and reports."""

from importlib import import_module


def moved(name: str, homes: dict[str, str]) -> object:
    """For a module's `__getattr__`: a name whose home needs Lightning, loaded only if asked for."""
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{homes[name]}"), name)
