"""Which of a network's weights learn, and what they have learned."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from harken.common.extras import require
from harken.errors import HarkenError
from harken.recognizer.adapter import DOWN, UP
from harken.recognizer.base import split_state
from harken.tuning.candidate import R, frozen_copy

# Embeddings keep the words that the transcripts lack. wav2vec 2.0 is always fine-tuned without its
# convolutions (Baevski et al. 2020).
_FROZEN = ("embed_tokens", "embed_positions", "proj_out", "feature_extractor", "masked_spec_embed")
_PEFT_SUFFIX = ".default.weight"
_MEL = "frontend.analysis."


def with_lora(model: R, rank: int) -> R:
    """A copy with peft's LoRA on every linear layer. It shares the memory of the frozen weights."""
    peft, other = require("peft", "peft"), frozen_copy(model)
    network = _network_of(other)
    layers = [n for n, own in network.named_modules() if type(own) is nn.Linear and _may_learn(n)]
    if not layers:
        raise HarkenError("The network has no linear layer for LoRA. Use adapt.method=full.")
    peft.inject_adapter_in_model(
        peft.LoraConfig(r=rank, lora_alpha=rank, target_modules=layers), network
    )
    for name in layers:  # autocast does that, without a copy in float32
        network.get_submodule(name).cast_input_dtype_enabled = False  # type: ignore[assignment]
    other.trainable = ("network*.lora_[AB].*",)
    for weight in other.trainable_weights().values():
        weight.data = weight.detach().float()
    return other.requires_grad_(False).eval()


def with_all_weights(model: R) -> R:
    other = frozen_copy(model)
    names = (name for name, _ in _network_of(other).named_parameters(prefix="network"))
    other.trainable = tuple(filter(_may_learn, names))
    return other.copy()


def starting_values(candidate: R) -> dict[str, Tensor]:
    """Of the parameters in which the change is linear, so that a share of it can be taken back."""
    own = split_state(candidate.trainable_weights())[1]
    own |= {name: p for name, p in candidate.named_parameters() if name.startswith(_MEL)}
    return {name: p.detach().to("cpu", copy=True) for name, p in own.items() if DOWN not in name}


@torch.no_grad()
def scaled(candidate: R, starts: Mapping[str, Tensor], scale: float) -> R:
    """A frozen copy with that share of the change (Wortsman et al. 2022)."""
    other = frozen_copy(candidate)
    for name, weight in other.named_parameters():
        if name in starts:
            weight.data = starts[name].to(weight).lerp(weight, _share(name, scale))
    return other


def _share(name: str, scale: float) -> float:
    """In a decoder, the attention to the audio forgets least.

    Its other layers learn the transcripts' sentences by heart, which lowers the loss and not the
    errors.
    """
    if ".decoder." not in name:
        return scale
    return min(1, 2 * scale) if ".encoder_attn" in name else scale**2


def merged(start: R, learned: R, starts: Mapping[str, Tensor]) -> R:
    """`start` with the front-end of `learned`, and with its change added to the weights."""
    adapter = {}
    weights = {n: p.detach().cpu() for n, p in split_state(learned.trainable_weights())[1].items()}
    for name, weight in weights.items():
        if name in starts and (change := weight - starts[name]).any():
            # Half precision is exact enough for a change, and halves the folder.
            adapter[name.removesuffix(_PEFT_SUFFIX)] = change.half()
            if UP in name:
                down = name.replace(UP, DOWN)
                adapter[down.removesuffix(_PEFT_SUFFIX)] = weights[down].half()
    other = frozen_copy(start)
    other.frontend = learned.frontend
    other.merge_adapter(adapter)
    return other


@contextmanager
def checkpointed(model: Any, enabled: bool) -> Iterator[None]:
    """Inside, each block of the network keeps only its input for the backward pass."""
    stacks = (
        own for name, own in model.network.named_modules() if name.rpartition(".")[2] == "layers"
    )
    blocks = [
        block for own in stacks if enabled and isinstance(own, nn.ModuleList) for block in own
    ]
    for block in blocks:
        block.forward = partial(checkpoint, block.forward, use_reentrant=False)
    try:
        yield
    finally:
        for block in blocks:
            del block.forward


def _network_of(model: Any) -> nn.Module:
    if not isinstance(model.network, nn.Module):
        raise HarkenError("Adaptation needs a network that is an nn.Module, not a function.")
    return model.network


def _may_learn(name: str) -> bool:
    return not any(part in name for part in _FROZEN)
