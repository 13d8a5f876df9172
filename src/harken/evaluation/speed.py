"""Timing front-ends beside torchaudio's, on the machine at hand."""

import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from harken.common.extras import load_torchaudio
from harken.data import Row
from harken.frontends import make_frontend

# In ms. A shorter job is repeated, and its first run, which wakes the machine, does not count.
_SHORTEST_TURN = 70
PEER = "torchaudio MFCC"
# harken's defaults, in the words of torchaudio and librosa.
PEER_SETTINGS = {"n_fft": 512, "win_length": 400, "hop_length": 160, "n_mels": 26, "center": False}


def median_times(jobs: Mapping[Any, Callable[[], object]], repeats: int) -> dict[Any, float]:
    """Milliseconds. The jobs take turns, so that a slow spell of the machine hits them all."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            time.sleep(0.15)  # until the last job's idle threads have stopped spinning
            turn = [_timed(job)]
            while sum(turn) < _SHORTEST_TURN:
                turn.append(_timed(job))
            times[name].append(statistics.median(turn[1:] or turn))
    return {name: statistics.median(own[1:]) for name, own in times.items()}


def _timed(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    if torch.cuda.is_initialized():
        torch.cuda.synchronize()
    return 1000 * (time.perf_counter() - started)


def one_pass(
    function: Callable[..., Any], values: Tensor, backward: bool, *rest: Any
) -> Callable[[], None]:
    """A job for `median_times`."""

    def run() -> None:
        with torch.set_grad_enabled(backward):
            result = function(values.detach().requires_grad_(backward), *rest)
            if backward:
                (result[0] if isinstance(result, tuple) else result).square().sum().backward()

    return run


def peer_mfcc() -> nn.Module:
    return load_torchaudio().transforms.MFCC(16000, 13, melkwargs=PEER_SETTINGS)


def beside_torchaudio(wave: Tensor, repeats: int) -> Iterator[Row]:
    """Whole front-ends on (batch, samples) audio, where the peer gives static cepstra only."""
    modules = {PEER: peer_mfcc()} | {n: make_frontend(n) for n in ("mfcc", "wlp", "swlp", "mvdr")}
    modules["mfcc behind log_mmse"] = make_frontend(enhance="log_mmse")
    for backward in (False, True):
        jobs = {
            name: one_pass(own.to(wave.device), wave, backward) for name, own in modules.items()
        }
        times = median_times(jobs, repeats)
        for name, own in times.items():
            yield {
                "work": name,
                "pass": "forward and backward" if backward else "forward",
                "ms": own,
                "times the peer's speed": f"{times[PEER] / own:.2f}",
            }
