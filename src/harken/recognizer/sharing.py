"""Copies of a large network that cost no memory."""

from collections.abc import Callable
from typing import Any, TypeVar

import torch
from torch import nn

M = TypeVar("M", bound=nn.Module)


def with_parameters(
    module: M,
    replacement: Callable[[nn.Parameter], nn.Parameter],
    memo: dict[int, Any] | None = None,
) -> M:
    """A module of the same structure, which can be moved, frozen or given new layers by itself.

    Each parameter is swapped for its `replacement`. Buffers and settings are shared. `memo` maps
    the ids of what has been copied to the copies, as that of `copy.deepcopy` does.
    """
    memo = {} if memo is None else memo
    if id(module) in memo or isinstance(module, torch.jit.ScriptModule):
        return memo.setdefault(id(module), module)
    # Not `copy.copy`, which a module with a parametrisation refuses.
    other = memo[id(module)] = object.__new__(type(module))
    for name, value in vars(module).items():
        vars(other)[name] = value.copy() if isinstance(value, dict | set) else value
    for name, parameter in module._parameters.items():
        if parameter is not None:
            if id(parameter) not in memo:
                memo[id(parameter)] = replacement(parameter)
            other._parameters[name] = memo[id(parameter)]
    for name, child in module._modules.items():
        other._modules[name] = None if child is None else with_parameters(child, replacement, memo)
    return other
