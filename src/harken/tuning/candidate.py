"""The copy of a recogniser on which tuning works."""

from fnmatch import fnmatchcase
from typing import TypeVar

from torch import nn

from harken.enhance import Bounded, Enhancement
from harken.errors import HarkenError
from harken.recognizer import SpeechRecognizer
from harken.tuning.options import BEST_ENHANCEMENT, TuningOptions

R = TypeVar("R", bound=SpeechRecognizer)


def frozen_copy(recognizer: R) -> R:
    return recognizer.copy().requires_grad_(False).eval()


def with_enhancement(recognizer: R, enhance: Enhancement) -> R:
    """A frozen copy with these enhancers, or with its own if `enhance` is None.

    Those that it already has, with the same options, keep their values. `best` is the best known
    set-up, less `vts` if the front-end has heard no clean speech.
    """
    candidate = frozen_copy(recognizer)
    frontend, earlier = candidate.frontend, candidate.frontend.enhancers
    if enhance == "best":
        known = frontend.clean_speech.learned
        enhance = {name: o for name, o in BEST_ENHANCEMENT.items() if known or name != "vts"}
    if enhance is not None:
        frontend.set_enhancement(enhance)
        for name, enhancer in frontend.enhancers.items():
            # A denoiser comes with its weights, and may be another one.
            if name != "denoiser" and name in earlier and earlier[name].options == enhancer.options:
                enhancer.load_state_dict(earlier[name].state_dict())
    return candidate.requires_grad_(False)


def unfreeze(candidate: SpeechRecognizer, options: TuningOptions) -> list[nn.Parameter]:
    """The parameters that `options.parameters` names, of the stages that the model hears."""
    heard = {module for stage in candidate.stages() for module in stage.modules()}
    for enhancer in candidate.frontend.enhancers.values():
        heard -= set(enhancer.modules()) if enhancer.is_frozen else set()
    named = {
        name.removeprefix("enhancers."): module
        for name, module in candidate.frontend.named_modules()
        if module in heard and list(module.parameters(recurse=False))
    }
    if not named:
        raise HarkenError("There is nothing to tune. Choose an enhancer, such as enhance=mfns.")
    chosen = set()
    for pattern in options.parameters.replace(",", " ").split() or [""]:
        matches = {n for n in named if fnmatchcase(n, pattern) or pattern in n.split(".")}
        if not matches:
            raise HarkenError(f"No parameter matches {pattern!r}. There are: {', '.join(named)}.")
        chosen |= matches
    modules = [module for name, module in named.items() if name in chosen]
    for module in modules:
        if isinstance(module, Bounded) and not options.constrained:
            module.release()
    return [p.requires_grad_() for module in modules for p in module.parameters(recurse=False)]


def network_weights(recognizer: SpeechRecognizer) -> list[nn.Parameter]:
    """The parameters of those enhancers that are networks."""
    enhancers = recognizer.frontend.enhancers.values()
    return [p for enhancer in enhancers if enhancer.is_network for p in enhancer.parameters()]
