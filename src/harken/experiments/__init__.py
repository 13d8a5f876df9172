"""The work behind each command: loops over the data, logs and reports."""

from importlib import import_module


def moved(name: str, homes: dict[str, str]) -> object:
    """A name that is offered by a module which does not itself wait for Lightning to load."""
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{homes[name]}"), name)
