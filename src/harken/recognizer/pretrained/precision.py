"""Running a frozen network in half precision, where that is faster."""

import copy
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F

# Gradients are so much larger inside the network, or float16 would round them to zero.
_FLOAT16_SCALE = 64.0


def half_type(device: torch.device, on_cpu: bool) -> torch.dtype | None:
    """A CPU has one only `on_cpu`, and if it has the instructions for it."""
    if device.type == "cuda":
        return (
            torch.bfloat16
            if torch.cuda.is_bf16_supported(including_emulation=False)
            else torch.float16
        )
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return torch.bfloat16 if on_cpu and device.type == "cpu" and native else None


def autocast(device: torch.device, dtype: torch.dtype | None) -> torch.autocast:
    return torch.autocast(device.type, dtype, enabled=dtype is not None)


def in_half_precision(
    network: Callable[[Tensor], Tensor], inputs: Tensor, dtype: torch.dtype | None
) -> Tensor:
    """`network(inputs)` as float32, with a gradient to the inputs that has not underflowed."""
    scale = _FLOAT16_SCALE if dtype == torch.float16 else 1
    with autocast(inputs.device, dtype):
        outputs = network(F.scale_gradient(inputs, 1 / scale))
    return F.scale_gradient(outputs.float(), scale)


class Halved:
    """A frozen network, and on demand its twin whose matrices are in half precision.

    Autocast gives the same numbers with either, but converts frozen weights anew at every call.
    """

    def __init__(self, network: nn.Module) -> None:
        self.network, self._twin = network, None
        self._made_for: tuple[torch.dtype, torch.device] | None = None

    def __call__(self, dtype: torch.dtype | None) -> Any:
        wanted = (dtype, next(self.network.parameters()).device)
        if dtype is None:
            return self.network
        if self._made_for != wanted:
            self._twin, self._made_for = self._convert(dtype), (dtype, wanted[1])
        return self._twin

    @torch.inference_mode(False)
    def _convert(self, dtype: torch.dtype) -> Any:
        twin = copy.deepcopy(self.network, {id(p): p for p in self.network.parameters()})
        for module in twin.modules():
            if isinstance(module, nn.Linear | nn.Conv1d):
                for name, own in list(module.named_parameters()):
                    setattr(module, name, nn.Parameter(own.to(dtype), requires_grad=False))
        return twin
