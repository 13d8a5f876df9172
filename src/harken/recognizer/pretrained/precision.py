"""Running a pretrained network in half precision, where that is faster."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.recognizer.sharing import with_parameters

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


def gradient_scale(dtype: torch.dtype | None) -> float:
    """By so much `in_half_precision` enlarges the gradients of the network's own weights."""
    return _FLOAT16_SCALE if dtype == torch.float16 else 1.0


def in_half_precision(
    network: Callable[[Tensor], Tensor], inputs: Tensor, dtype: torch.dtype | None
) -> Tensor:
    """`network(inputs)` as float32, with a gradient to the inputs that has not underflowed."""
    scale = gradient_scale(dtype)
    with autocast(inputs.device, dtype):
        outputs = network(F.scale_gradient(inputs, 1 / scale))
    return F.scale_gradient(outputs.float(), scale)


class Halved:
    """A network, and on demand its twin whose frozen matrices are in half precision.

    Autocast gives the same numbers with either, but converts frozen weights anew at every call.
    The twin has the network's very own parameters wherever they learn, so gradients reach those.
    """

    def __init__(self, network: nn.Module) -> None:
        self.network, self._twin, self._made_for = network, None, list[Any]()
        # By name: a weight, its state, and its converted form. Copies of a recogniser share this.
        self.halves: dict[str, tuple[Tensor, object, nn.Parameter]] = {}

    def __call__(self, dtype: torch.dtype | None) -> Any:
        if dtype is None:
            return self.network
        wanted = [
            dtype,
            *(id(p) if p.requires_grad else _state(p) for p in self.network.parameters()),
        ]
        if self._made_for != wanted:
            self._twin, self._made_for = self._convert(dtype), wanted
        return self._twin

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes a twin of its own."""
        return vars(self) | {"_twin": None, "_made_for": []}

    @torch.inference_mode(False)
    def _convert(self, dtype: torch.dtype) -> Any:
        twin = with_parameters(self.network, lambda parameter: parameter)
        for prefix, module in twin.named_modules():
            if isinstance(module, nn.Linear | nn.Conv1d):
                for name, own in list(module.named_parameters(recurse=False)):
                    if not own.requires_grad and own.dtype != dtype:
                        setattr(module, name, self._half(f"{prefix}.{name}", own, dtype))
        return twin

    def _half(self, name: str, weight: Tensor, dtype: torch.dtype) -> nn.Parameter:
        name, state = _without_lora(name), (dtype, _state(weight))
        if name not in self.halves or self.halves[name][1] != state:
            # Holding the weight keeps its address from going to another.
            self.halves[name] = weight.detach(), state, nn.Parameter(weight.to(dtype), False)
        return self.halves[name][2]


class HalfOnDevice:
    """On a GPU, a network's frozen matrices are in half precision alone.

    Their float32 values wait in the CPU's memory, so that moving back, or training one, loses
    nothing. Copies of a recogniser share them.
    """

    def __init__(self) -> None:
        self.originals: dict[str, Tensor] = {}

    def prepare(self, network: nn.Module, device: torch.device, learning: Iterable[Tensor]) -> None:
        """Before the network is moved to the device."""
        if (dtype := half_type(device, on_cpu=False)) is None:
            self.restore(network, network.parameters())
            return
        layers = (own for own in network.modules() if isinstance(own, nn.Linear | nn.Conv1d))
        frozen = {own for layer in layers for own in layer.parameters(recurse=False)} - set(
            learning
        )
        for name, weight in network.named_parameters():
            if weight in frozen and weight.dtype == torch.float32 and not weight.requires_grad:
                self.originals[_without_lora(name)] = weight.detach().cpu()
                weight.data = weight.detach().to(dtype)

    def restore(
        self, network: nn.Module, weights: Iterable[Tensor], to_learn: bool = False
    ) -> None:
        wanted = set(weights)
        for name, weight in network.named_parameters():
            name = _without_lora(name)
            if weight in wanted and name in self.originals and weight.element_size() == 2:
                weight.data = (
                    self.originals[name].to(weight.device, copy=True)
                    if to_learn
                    else self.originals[name]
                )


def _without_lora(name: str) -> str:
    """peft moves a weight one level down, and it stays the same weight."""
    return name.replace(".base_layer.", ".")


def _state(weight: Tensor) -> tuple[int, int]:
    """It changes when the weight is moved, replaced or written to."""
    return weight.data_ptr(), 0 if weight.is_inference() else weight._version
