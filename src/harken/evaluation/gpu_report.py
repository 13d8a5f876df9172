"""What somebody with a GPU can find out for those who have none."""

import platform
from collections.abc import Iterator
from contextlib import nullcontext
from importlib import import_module
from importlib.metadata import version

import torch

from harken import functional as F
from harken.data import Row, synthetic_digits
from harken.errors import fail
from harken.evaluation.speed import beside_torchaudio


def describe_machine(device: torch.device) -> list[Row]:
    """Nothing that names its owner."""
    facts = {
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    facts |= {name: version(name) for name in ("harken", "torch", "torchaudio")}
    facts["triton"] = import_module("triton").__version__ if F.has_triton() else "none"
    facts["device"] = (
        str(torch.cuda.get_device_properties(device).name) if device.type == "cuda" else "CPU"
    )
    return [{"part": name, "version": value} for name, value in facts.items()]


def check_kernels(device: torch.device) -> Iterator[Row]:
    """Each kernel's difference from its definition, as a share of the result."""
    for kernel in F.GPU_KERNELS:
        for dtype in (torch.float32, torch.float64):
            difference, problem = F.check_gpu_kernel(kernel, device, dtype)
            if problem:
                fail(f"The kernel for {kernel} {problem}.")
            yield {
                "kernel": kernel,
                "type": str(dtype).removeprefix("torch."),
                "difference": f"{difference:.1e}",
                "verdict": problem or "agrees",
            }


def time_frontends(
    device: torch.device, utterances: int, seconds: float, repeats: int
) -> list[Row]:
    """On synthetic digits in faint noise, so that no data is needed."""
    spoken = synthetic_digits(train_voices=2, test_voices=1, utterances=4).train
    speech = torch.cat([torch.as_tensor(own.audio.read(16000)) for own in spoken])
    samples = utterances * round(seconds * 16000)
    wave = speech.repeat(samples // len(speech) + 1)[:samples] + 1e-3 * torch.randn(samples)
    with torch.cuda.device(device) if device.type == "cuda" else nullcontext():
        return list(beside_torchaudio(wave.view(utterances, -1).to(device), repeats))
