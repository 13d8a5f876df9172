import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from harken.functional import gpu_checks
from harken.kernels.gpu import launch
from harken.kernels.runtime import ON_GPU


class Interpreted(TorchDispatchMode):
    """Sends harken's operators to their GPU side, although the tensors are on the CPU."""

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function.namespace != "harken":
            return function(*args, **(kwargs or {}))
        with np.errstate(all="ignore"):  # a device does not warn of masked lanes either
            return ON_GPU[function](*args)


@pytest.fixture
def gpu(monkeypatch):
    """A real device where there is one, and otherwise Triton's interpreter."""
    monkeypatch.setattr(launch, "_PROGRAMS", 2)  # so that each takes several rows
    if torch.cuda.is_available():
        yield torch.device("cuda", 0)
    else:
        monkeypatch.setattr(gpu_checks, "_COPIES", 1)
        with Interpreted():
            yield torch.device("cpu")
