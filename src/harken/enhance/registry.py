"""Enhancers by name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from torch import nn

from harken.common.registry import Registry, require_subclass
from harken.enhance.base import Enhancer, Layout
from harken.enhance.cdcn import Cdcn
from harken.enhance.complex_subtraction import ComplexSubtraction
from harken.enhance.denoiser import Denoiser
from harken.enhance.mask.stage import Mask
from harken.enhance.mel_subtraction import MelSubtraction
from harken.enhance.phase_compensation import PhaseCompensation
from harken.enhance.rescale import Rescale
from harken.enhance.share import Share
from harken.enhance.spectral_subtraction import (
    KamathSubtraction,
    MelMultibandSubtraction,
    SpectralSubtraction,
)
from harken.enhance.statistical import LogMmse, Mmse, Wiener
from harken.enhance.streaming import StreamingSubtraction
from harken.enhance.vts import Vts
from harken.errors import HarkenError

_BUILT_IN: dict[str, type[Enhancer]] = {
    "mfns": MelSubtraction,
    "subtraction": SpectralSubtraction,
    "kamath": KamathSubtraction,
    "mbss": MelMultibandSubtraction,
    "wiener": Wiener,
    "mmse": Mmse,
    "log_mmse": LogMmse,
    "psc": PhaseCompensation,
    "css": ComplexSubtraction,
    "streaming": StreamingSubtraction,
    "vts": Vts,
    "cdcn": Cdcn,
    "rescale": Rescale,
    "mask": Mask,
}
# These do nothing by themselves: one needs a function, and the other an enhancer to go around.
WRAPPERS: dict[str, type[Enhancer]] = {"denoiser": Denoiser, "share": Share}


def _as_enhancer(thing: Any, name: str) -> type[Enhancer]:
    if getattr(require_subclass(thing, Enhancer), "domain", None) not in _DOMAINS:
        raise HarkenError(f"{thing.__name__}.domain must be one of: {', '.join(_DOMAINS)}.")
    if hasattr(nn.ModuleDict(), name):
        raise HarkenError(f"An enhancer cannot be called {name!r}, which torch uses. Rename it.")
    return thing


_DOMAINS = ("waveform", "bands", "features")
ENHANCERS = Registry(
    "enhancer", "harken.enhancers", _as_enhancer, _BUILT_IN, (*WRAPPERS, "auto", "best", "none")
)

Function = Callable[[Any], Any]
# A name, several names, or names with their options. A denoiser of one's own may stand for a name.
Enhancement = (
    str | Function | Sequence[str | Function] | Mapping[str, Mapping[str, Any] | None] | None
)


def make_enhancers(enhance: Enhancement, layout: Layout) -> dict[str, Enhancer]:
    enhancers = {}
    for name, given in _by_name(enhance).items():
        kind = WRAPPERS.get(name) or ENHANCERS.find(name, WRAPPERS)
        if not isinstance(given or {}, Mapping):
            raise HarkenError(f"Give the options of {name} by name, not as {given!r}.")
        options = dict(given or {})
        function = options.pop("function", None) if name == "denoiser" else None
        enhancers[name] = enhancer = kind(kind.options_type.parse(options), layout)
        if function is not None and isinstance(enhancer, Denoiser):
            enhancer.attach(function)
    if "share" in enhancers and not any(
        e.domain in ("waveform", "bands") for e in enhancers.values()
    ):
        raise HarkenError("share needs an enhancer to go around, as in enhance=[mask,share].")
    if "share" in enhancers and enhancers["share"].options.causal:
        inside = [own for own in enhancers.values() if own.domain in ("waveform", "bands")]
        if len(inside) > 1 or not (isinstance(inside[0], Mask) and inside[0].causal):
            raise HarkenError(
                "share.causal goes around the causal mask alone, as in enhance=[mask,share] "
                "enhance.mask.causal=true."
            )
    return enhancers


def made_causal(enhance: Enhancement) -> dict[str, dict[str, Any]]:
    """With the option set wherever there is one."""
    return {
        name: {**(own or {}), **({"causal": True} if name in ("mask", "share") else {})}
        for name, own in _by_name(enhance).items()
    }


def _by_name(enhance: Enhancement) -> Mapping[str, Mapping[str, Any] | None]:
    """A bare denoiser brings `share` along, which is what can be tuned for it."""
    if isinstance(enhance, Mapping):
        return enhance
    if callable(enhance):
        return {"denoiser": {"function": enhance}, "share": {}}
    items = [enhance] if isinstance(enhance, str) else enhance or []
    if sum(map(callable, items)) > 1:
        raise HarkenError("A front-end takes one denoiser of your own. Join yours into one.")
    return dict(
        ("denoiser", {"function": i}) if callable(i) else (i, {}) for i in items if i != "none"
    )
