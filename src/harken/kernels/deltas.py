"""Features followed by their regression slopes, and by the slopes of those, in one pass."""

from numpy import ndarray

from harken.kernels.runtime import fused_operator, helper, kernel, set_backward


@helper
def _neighbours(t: int, k: int, last: int) -> tuple[int, int]:
    return min(t + k, last), max(0, min(t - k, last))


@kernel
def forward(
    start: int,
    stop: int,
    features: ndarray,
    lengths: ndarray,
    orders: int,
    reach: int,
    out: ndarray,
) -> None:
    (_, frames, dims), number = features.shape, features.dtype.type
    scale = number(reach * (reach + 1) * (2 * reach + 1) / 3)
    for b in range(start, stop):
        own, last = out[b].reshape(frames, orders + 1, dims), max(0, min(lengths[b], frames) - 1)
        for t in range(frames):
            for d in range(dims):
                own[t, 0, d] = features[b, t, d]
        for order in range(orders):
            for t in range(frames):
                for k in range(1, reach + 1):
                    later, earlier = _neighbours(t, k, last)
                    share = number(k) / scale
                    for d in range(dims):
                        step = own[later, order, d] - own[earlier, order, d]
                        own[t, order + 1, d] += share * step


@kernel
def backward(
    start: int, stop: int, grads: ndarray, lengths: ndarray, orders: int, reach: int, out: ndarray
) -> None:
    (_, frames, dims), number = out.shape, out.dtype.type
    scale = number(reach * (reach + 1) * (2 * reach + 1) / 3)
    for b in range(start, stop):
        own = grads[b].copy().reshape(frames, orders + 1, dims)
        last = max(0, min(lengths[b], frames) - 1)
        for order in range(orders - 1, -1, -1):
            for t in range(frames):
                for k in range(1, reach + 1):
                    later, earlier = _neighbours(t, k, last)
                    share = number(k) / scale
                    for d in range(dims if later != earlier else 0):
                        own[later, order, d] += share * own[t, order + 1, d]
                        own[earlier, order, d] -= share * own[t, order + 1, d]
        for t in range(frames):
            for d in range(dims):
                out[b, t, d] = own[t, 0, d]


with_deltas = fused_operator(
    "with_deltas(Tensor features, Tensor lengths, int orders, int reach) -> Tensor",
    forward,
    lambda x, _lengths, orders, _: x.new_zeros(*x.shape[:2], x.shape[2] * (orders + 1)),
    gpu="deltas",
    light=True,
)
_gradient = fused_operator(
    "with_deltas_backward(Tensor grad, Tensor lengths, int orders, int reach) -> Tensor",
    backward,
    lambda grad, _lengths, orders, _: grad.new_empty(
        *grad.shape[:2], grad.shape[2] // (orders + 1)
    ),
    gpu="deltas",
    light=True,
)
set_backward(with_deltas, lambda _, *rest: rest[:3], lambda *arguments: (_gradient(*arguments),))
