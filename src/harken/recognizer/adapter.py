"""What adaptation has changed in a network's weights, in the form in which it is saved.

For a linear layer NAME it holds the factors `NAME.lora_B` and `NAME.lora_A`, whose product is added
to the layer's weight (Hu et al. 2022). Any other entry is added to the parameter of its name.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import torch
from torch import Tensor, nn

from harken.errors import HarkenError, abridge

Adapter: TypeAlias = Mapping[str, Tensor]
DOWN, UP = ".lora_A", ".lora_B"


def add_to_weights(model: nn.Module, adapter: Adapter) -> None:
    """Each changed weight gets new memory, since a copy of the model may share the old."""
    weights = dict(model.named_parameters())
    if odd := [n for n, shape in _shapes(adapter) if n not in weights or weights[n].shape != shape]:
        raise HarkenError(
            f"The adapted weights {abridge(odd, 3)} have no place in this recogniser. Open the "
            "model that was adapted."
        )
    for name, change in adapter.items():
        if name.endswith(UP):
            layer = name.removesuffix(UP)
            name, change = f"{layer}.weight", change.float() @ adapter[layer + DOWN].float()
        if not name.endswith(DOWN):
            weights[name].data = weights[name].detach() + change.to(weights[name])


def joined(first: Adapter, second: Adapter) -> dict[str, Tensor]:
    """The adapter that does what both do. Ranks add up."""
    both = {**first, **second}
    for name in first.keys() & second.keys():
        pair = first[name], second[name]
        if name.endswith((DOWN, UP)):
            both[name] = torch.cat(pair, dim=int(name.endswith(UP)))
        else:
            both[name] = pair[0].float() + pair[1].float()
    return both


def is_equal(first: Adapter, second: Adapter) -> bool:
    return first.keys() == second.keys() and all(first[n].equal(second[n]) for n in first)


def _shapes(adapter: Adapter) -> Iterator[tuple[str, tuple[int, ...] | None]]:
    """Of each change, by the name of its weight. Factors that have no product have none."""
    for name, change in adapter.items():
        if not name.endswith((DOWN, UP)):
            yield name, tuple(change.shape)
            continue
        layer = name.rpartition(".")[0]
        up, down = (adapter.get(layer + part, torch.empty(0)) for part in (UP, DOWN))
        fit = up.dim() == down.dim() == 2 and up.shape[1] == len(down)
        yield f"{layer}.weight", (len(up), down.shape[1]) if fit else None
