"""Making someone's own stage known by a name."""

import inspect
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from harken.acoustic import Scorer
from harken.acoustic.scorer import SCORERS
from harken.common.files import PathLike
from harken.common.registry import Registry, default_name
from harken.common.user_code import named_module, named_object, origin_of
from harken.enhance import ENHANCERS, Enhancer
from harken.errors import HarkenError
from harken.frontends import FRONTENDS
from harken.frontends.filterbank import Filterbank
from harken.frontends.registry import Recipe
from harken.frontends.spectra import Spectrum
from harken.recognizer import OBJECTIVES, Objective, SpeechRecognizer
from harken.recognizer.base import RECOGNIZERS
from harken.recognizer.decoder_objectives import DecoderObjective

_BY_BASE: dict[type, Registry[Any]] = {
    Spectrum: FRONTENDS,
    Filterbank: FRONTENDS,
    Enhancer: ENHANCERS,
    Objective: OBJECTIVES,
    DecoderObjective: OBJECTIVES,
    Scorer: SCORERS,
    SpeechRecognizer: RECOGNIZERS,
}


class Plugin(NamedTuple):
    registry: Registry[Any]
    name: str


def register(plugin: Any = None, name: str | None = None) -> Any:
    """Let your own stage be used by name wherever harken's are. It also works as a decorator.

    Args:
        plugin: A subclass of one of the base classes in `harken.plugins`, or a `Recipe`.
        name: By default that of the class, in snake case: `SoftGate` is "soft_gate".

    >>> import harken, torch
    >>> @harken.register
    ... class Louder(harken.plugins.Enhancer):
    ...     domain = "waveform"
    ...     def forward(self, signal):
    ...         return signal.with_audio(2 * signal.values)
    >>> harken.make_frontend(enhance="louder").enhance_audio(torch.ones(1, 3))
    tensor([[2., 2., 2.]])
    """
    if plugin is None or isinstance(plugin, str):
        return partial(register, name=plugin or name)
    if isinstance(plugin, Recipe) and name is None:
        raise HarkenError('A Recipe needs a name, as in harken.register(recipe, "mine").')
    origin = origin_of(plugin) if inspect.isclass(plugin) else "a call of harken.register"
    _required_registry(plugin, repr(plugin)).add(
        name or default_name(plugin.__name__), plugin, origin
    )
    return plugin


def load_plugins(*sources: PathLike) -> list[Plugin]:
    """Import and register plug-ins, as `plugins=` does on the command line.

    Args:
        *sources: "FILE.py:NAME" or "MODULE:NAME" for one, and "FILE.py" or "MODULE" for all that
            it defines.

    >>> code = "import harken\\nnarrow = harken.plugins.Recipe(defaults={'f_max': 3400})"
    >>> _ = Path("mine.py").write_text(code)
    >>> [plugin.name for plugin in load_plugins("mine.py")]
    ['narrow']
    """
    loaded: dict[tuple[str, str], tuple[Any, str]] = {}
    plugins = []
    for source in map(str, sources):
        for thing, variable, origin in _defined_in(source):
            registry = _required_registry(thing, source)
            name = registry.name_of(thing) or default_name(variable)
            other, rival = loaded.setdefault((registry.kind, name), (thing, source))
            if other is not thing:
                raise HarkenError(f"{rival} and {source} both define {name!r}. Rename one.")
            registry.add(name, thing, origin)
            plugins.append(Plugin(registry, name))
    return plugins


def _defined_in(source: str) -> Iterator[tuple[Any, str, str]]:
    """Each plug-in, with the name of its variable and its origin."""
    home, variable = split_source(source)
    module, place = named_module(home, source), Path(home).name
    if variable:
        yield named_object(source), variable.rpartition(".")[2], f"{place}:{variable}"
        return
    found = {
        variable: thing
        for variable, thing in vars(module).items()
        if not variable.startswith("_")
        and _registry_for(thing) is not None
        and not _is_harkens(thing)
    }
    if not found:
        raise HarkenError(f"{source} defines no plug-in. docs/extending.md lists the base classes.")
    yield from ((thing, variable, f"{place}:{variable}") for variable, thing in found.items())


def split_source(source: str) -> tuple[str, str]:
    """The file or module, and the name in it if there is one."""
    home, _, variable = source.rpartition(":")
    return (home, variable) if home and not source.endswith(".py") else (source, "")


def _is_harkens(thing: Any) -> bool:
    return inspect.isclass(thing) and thing.__module__.startswith("harken.")


def _registry_for(thing: Any) -> Registry[Any] | None:
    if isinstance(thing, Recipe):
        return FRONTENDS
    bases = thing.__mro__ if inspect.isclass(thing) else ()
    return next((_BY_BASE[base] for base in bases if base in _BY_BASE), None)


def _required_registry(thing: Any, what: str) -> Registry[Any]:
    if (registry := _registry_for(thing)) is None:
        raise HarkenError(
            f"{what} is no plug-in: it must derive from a base class in harken.plugins. Give a "
            "plain denoiser as enhance=denoiser enhance.denoiser.function=FILE.py:NAME."
        )
    return registry
