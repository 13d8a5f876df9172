"""The inner loop: gradient steps on a loss that is a sum over batches."""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import count
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector

from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.data import seeded
from harken.errors import HarkenError
from harken.runtime.schedule import Schedule
from harken.tuning.options import TuningOptions

BatchLoss = Callable[[int], Tensor]
# Takes a round's steps, and returns the loss that it saw.
Optimizer = Callable[[], float]


def make_optimizer(
    parameters: list[nn.Parameter],
    loss: BatchLoss,
    batches: int,
    options: TuningOptions,
    seed: int,
    processes: ProcessGroup = SINGLE_PROCESS,
    weights: Collection[Tensor] = (),
    schedule: Schedule | None = None,
) -> Optimizer:
    """Each process has batches of its own, and their gradients are summed.

    Those parameters that are among a network's `weights` learn at a rate of their own.
    """
    schedule = schedule or Schedule(options.rounds, options.steps)
    if options.is_line_search:
        return _line_search(parameters, loss, batches, options, processes, schedule)
    if options.optimizer != "adam":
        raise HarkenError(
            f"optimizer={options.optimizer} needs fresh noise. Use adam, lbfgs or cg."
        )
    return _adam(parameters, loss, batches, options, seed, processes, set(weights), schedule)


def _adam(
    parameters: list[nn.Parameter],
    loss: BatchLoss,
    batches: int,
    options: TuningOptions,
    seed: int,
    processes: ProcessGroup,
    weights: set[Tensor],
    schedule: Schedule,
) -> Optimizer:
    """A step sees one batch. The rate falls to zero over the second half of all the steps."""
    groups: list[dict[str, Any]] = [
        {"params": [p for p in parameters if p not in weights], "lr": options.learning_rate},
        {"params": [p for p in parameters if p in weights], "lr": options.network_learning_rate},
    ]
    optimizer = torch.optim.Adam(groups)
    rates = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda n: min(1, 2 * (1 - schedule.position_of(n) / schedule.total))
    )
    order: Iterator[int] = (
        index for epoch in count() for index in seeded(seed, "order", epoch).permutation(batches)
    )

    def run() -> float:
        losses = []
        for _ in _steps_of_round(schedule):
            optimizer.zero_grad()
            value = loss(next(order)) * batches if batches else parameters[0].new_zeros(())
            if value.requires_grad:
                value.backward()
            _sum_gradients(parameters, processes)
            optimizer.step()
            rates.step()
            schedule.step_taken(value)
            losses.append(value.detach())
        return float(processes.sum(torch.stack(losses).mean().double()))

    return run


def _line_search(
    parameters: list[nn.Parameter],
    loss: BatchLoss,
    batches: int,
    options: TuningOptions,
    processes: ProcessGroup,
    schedule: Schedule,
) -> Optimizer:
    """SciPy's L-BFGS or Polak-Ribiere conjugate gradients. A step sees every batch."""
    from scipy.optimize import minimize  # slow to import, and seldom needed

    sizes = [parameter.numel() for parameter in parameters]

    @torch.no_grad()
    def assign(vector: np.ndarray) -> None:
        for parameter, values in zip(parameters, torch.tensor(vector).split(sizes), strict=True):
            parameter.copy_(values.view_as(parameter))

    def evaluate(vector: np.ndarray) -> tuple[float, np.ndarray]:
        assign(vector)
        for parameter in parameters:
            parameter.grad = torch.zeros_like(parameter)
        total = 0.0
        for index in range(batches):
            value = loss(index)
            if value.requires_grad:
                value.backward()
            total += value.item()
        _sum_gradients(parameters, processes)
        total = sum(processes.gather([total]))
        gradient = _as_array(
            [parameter.grad for parameter in parameters if parameter.grad is not None]
        )
        return (total, gradient) if math.isfinite(total) else (math.inf, np.zeros_like(gradient))

    def run() -> float:
        method = {"lbfgs": "L-BFGS-B", "cg": "CG"}[options.optimizer]
        start, limits = _as_array(list(parameters)), {"maxiter": options.steps}
        next(steps := _steps_of_round(schedule))

        def step_taken(intermediate_result: Any) -> None:  # SciPy goes by that name
            schedule.step_taken(intermediate_result.fun)
            next(steps)  # its StopIteration ends the search

        found = minimize(
            evaluate, start, jac=True, method=method, options=limits, callback=step_taken
        )
        schedule.skip_rest_of_round()
        assign(found.x)
        return float(found.fun)

    return run


def _steps_of_round(schedule: Schedule) -> Iterator[int]:
    """A caller may go on after the last round."""
    return iter(range(schedule.steps)) if schedule.finished else schedule.round()


def _sum_gradients(parameters: list[nn.Parameter], processes: ProcessGroup) -> None:
    if processes.size > 1:
        own = [torch.zeros_like(p) if p.grad is None else p.grad for p in parameters]
        totals = processes.sum(parameters_to_vector(own)).split([p.numel() for p in parameters])
        for parameter, total in zip(parameters, totals, strict=True):
            parameter.grad = total.view_as(parameter)


def _as_array(tensors: list[Tensor]) -> np.ndarray:
    return parameters_to_vector([t.detach().cpu().double() for t in tensors]).numpy()
