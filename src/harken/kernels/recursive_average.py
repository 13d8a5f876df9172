"""The gated running average that tracks noise."""

from numpy import ndarray

from harken.kernels.runtime import fused_operator, kernel, set_backward


@kernel
def _forward(
    start: int,
    stop: int,
    values: ndarray,
    initial: ndarray,
    memory: float,
    gate: float,
    average: ndarray,
) -> None:
    for b in range(start, stop):
        for t in range(values.shape[1]):
            old, value, new = average[b, t - 1] if t else initial[b], values[b, t], average[b, t]
            for k in range(len(new)):
                passes = (value[k] > 0) & ~(value[k] >= gate * old[k])
                new[k] = old[k] + (1 - memory) * (value[k] - old[k]) if passes else old[k]


@kernel
def _backward(
    start: int,
    stop: int,
    grad_average: ndarray,
    values: ndarray,
    initial: ndarray,
    memory: float,
    gate: float,
    average: ndarray,
    grad_values: ndarray,
    grad_initial: ndarray,
) -> None:
    for b in range(start, stop):
        carried = grad_initial[b]
        carried[:] = 0
        for t in range(values.shape[1] - 1, -1, -1):
            old, value = average[b, t - 1] if t else initial[b], values[b, t]
            incoming, grad = grad_average[b, t], grad_values[b, t]
            for k in range(len(grad)):
                passes = (value[k] > 0) & ~(value[k] >= gate * old[k])
                total = carried[k] + incoming[k]
                grad[k] = (1 - memory) * total if passes else 0.0
                carried[k] = total - grad[k]


recursive_average = fused_operator(
    "recursive_average(Tensor values, Tensor initial, float memory, float gate) -> Tensor",
    _forward,
    lambda values, *_: values.new_empty(values.shape),
    gpu="recursive_average",
)
_gradient = fused_operator(
    "recursive_average_backward(Tensor grad, Tensor values, Tensor initial, float memory,"
    " float gate, Tensor average) -> (Tensor, Tensor)",
    _backward,
    lambda _grad, values, initial, *_: (
        values.new_empty(values.shape),
        initial.new_empty(initial.shape),
    ),
    gpu="recursive_average",
)
set_backward(recursive_average, lambda *everything: everything, _gradient)
