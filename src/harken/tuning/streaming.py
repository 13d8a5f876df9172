"""Tuning an enhancer that streams."""

from harken.enhance import Enhancement
from harken.enhance.registry import made_causal
from harken.errors import warn
from harken.frontends.stream import can_stream, require_streaming
from harken.tuning.candidate import R, with_enhancement
from harken.tuning.defaults import best_enhancement
from harken.tuning.options import TuningOptions


def for_streaming(model: R, enhance: Enhancement) -> tuple[R, Enhancement]:
    """The model to beat, and the enhancers. That model streams too, as it may be handed back."""
    enhance = model.frontend.enhancement_with_code if enhance is None else enhance
    if model.frontend.audio_stages() and not can_stream(model.frontend):
        warn(
            f"The model's own {', '.join(model.frontend.enhancers)} cannot stream, so tuning "
            "starts from the model without enhancement."
        )
        model = with_enhancement(model, "none")
    if enhance == "auto":
        own = model.frontend.enhancement_with_code
        enhance = own if "streaming" in own else best_enhancement(model, TuningOptions())
    enhance = enhance if enhance == "best" else made_causal(enhance)
    require_streaming(with_enhancement(model, enhance).frontend)
    return model, enhance
