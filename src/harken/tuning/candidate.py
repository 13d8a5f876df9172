"""The copy of a recogniser on which tuning works."""

from fnmatch import fnmatchcase
from typing import TypeVar

from torch import Tensor, nn

from harken.enhance import Bounded, Enhancement
from harken.enhance.mask.network import MaskNetwork
from harken.errors import HarkenError
from harken.recognizer import SpeechRecognizer
from harken.tuning.options import BEST_ENHANCEMENT, TuningOptions

R = TypeVar("R", bound=SpeechRecognizer)


def frozen_copy(recognizer: R) -> R:
    return recognizer.copy().requires_grad_(False).eval()


def with_enhancement(recognizer: R, enhance: Enhancement) -> R:
    """A frozen copy with these enhancers, or with its own if `enhance` is None.

    Those that it already has, with the same options, keep their values. `best` is the best known
    set-up, less `vts` if the front-end has no model of clean speech.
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
    """Let those parameters learn that `options.parameters` names, and list them.

    It chooses among the front-end's, in the stages that the recogniser uses, and among the
    recogniser's own `trainable` weights.
    """
    used = {module for stage in candidate.stages() for module in stage.modules()}
    if candidate.is_attention_decoder:  # which computes its log-mel after those stages
        used |= set(candidate.frontend.analysis.modules())
    for enhancer in candidate.frontend.enhancers.values():
        used -= set(enhancer.modules()) if enhancer.is_frozen else set()
    modules = {
        name.removeprefix("enhancers."): module
        for name, module in candidate.frontend.named_modules()
        if module in used and list(module.parameters(recurse=False))
    }
    named = {name: list(module.parameters(recurse=False)) for name, module in modules.items()}
    named |= {name: [weight] for name, weight in candidate.trainable_weights().items()}
    if not named:
        raise HarkenError("There is nothing to tune. Choose an enhancer, such as enhance=mfns.")
    chosen = set()
    for pattern in options.parameters.replace(",", " ").split() or [""]:
        matches = {n for n in named if fnmatchcase(n, pattern) or pattern in n.split(".")}
        if not matches:
            raise HarkenError(f"No parameter matches {pattern!r}. There are: {', '.join(named)}.")
        chosen |= matches
    for name in chosen:
        if isinstance(module := modules.get(name), Bounded) and not options.constrained:
            module.release()
    return [p.requires_grad_() for name, own in named.items() if name in chosen for p in own]


def network_weights(recognizer: SpeechRecognizer) -> list[nn.Parameter]:
    """The parameters of enhancers that are networks, and the recogniser's `trainable` weights."""
    networks = (own for own in recognizer.frontend.enhancers.values() if own.is_network)
    return [p for own in networks for p in own.parameters()] + [
        *recognizer.trainable_weights().values()
    ]


def hidden_matrices(recognizer: SpeechRecognizer) -> list[Tensor]:
    """The weights whose steps the Muon optimiser orthogonalises."""
    masks = (own for own in recognizer.frontend.modules() if isinstance(own, MaskNetwork))
    return [matrix for mask in masks for matrix in mask.matrices()]
