"""Forward-backward and Viterbi on sparse graphs, an utterance to a program.

Each state gathers from its own arcs, so only the occupancy of a column is an atomic sum. Weights
are added in float64, and their differences go through exp and log in the scores' precision.
"""

import torch
import triton.language as tl
from torch import Tensor

from harken.kernels.gpu.launch import Pointer, Tile, helper, kernel, launch, own_number

_STATES = tl.constexpr(256)
_NEVER = tl.constexpr(float("-inf"))


@helper
def _share(part: Tile, whole: Tile, dtype: tl.constexpr) -> Tile:
    return tl.exp(tl.where(part == _NEVER, part, part - whole).to(dtype))


@helper
def _arcs_of(starts: Pointer, state: Tile, states: Tile) -> tuple[Tile, Tile]:
    """Where each state's arcs begin in the sorted list, and how many they are."""
    first = tl.load(starts + state, state < states, 0)
    return first, (tl.load(starts + state + 1, state < states, 0) - first).to(tl.int32)


@kernel
def _arrivals(
    scores: Pointer,
    lengths: Pointer,
    emission: Pointer,
    source: Pointer,
    weight: Pointer,
    initial: Pointer,
    order: Pointer,
    starts: Pointer,
    alpha: Pointer,
    came_from: Pointer,
    frames: int,
    columns: int,
    states: int,
    arcs: int,
    best_only: tl.constexpr,
) -> None:
    """The log-weight of all paths, or the best, into each state at each frame, with its score."""
    dtype: tl.constexpr = scores.dtype.element_ty
    b = own_number()
    for t in range(tl.load(lengths + b).to(tl.int32)):
        now = (b * frames + t) * states
        for first_state in range(0, states, _STATES):
            state = first_state + tl.arange(0, _STATES)
            real = state < states
            first, count = _arcs_of(starts + b * (states + 1), state, states)
            best = tl.load(initial + b * states + state, real & (t == 0), _NEVER)
            total, winner = tl.full((_STATES,), 1, dtype), tl.zeros((_STATES,), tl.int64)
            for n in range(tl.where(t > 0, tl.max(count, 0), 0)):
                arc = b * arcs + tl.load(order + b * arcs + first + n, n < count, 0)
                tail = tl.load(source + arc, n < count, 0)
                through = tl.load(alpha + now - states + tail, n < count, _NEVER)
                through += tl.load(weight + arc, n < count, 0.0)
                better = through > best
                lower, best = tl.where(better, best, through), tl.where(better, through, best)
                if best_only:
                    winner = tl.where(better, tail, winner)
                else:
                    share = _share(lower, best, dtype)
                    total = tl.where(better, total * share + 1, total + share)
            column = tl.load(emission + b * states + state, real, 0)
            score = tl.load(scores + (b * frames + t) * columns + column, real, 0.0)
            if best_only:
                tl.store(came_from + now + state, winner, real)
            else:
                best += tl.log(total)
            tl.store(alpha + now + state, best + score, real)
        tl.debug_barrier()


@kernel
def _posteriors(
    scores: Pointer,
    lengths: Pointer,
    emission: Pointer,
    target: Pointer,
    weight: Pointer,
    order: Pointer,
    starts: Pointer,
    alpha: Pointer,
    totals: Pointer,
    shares: Pointer,
    occupancy: Pointer,
    arc_counts: Pointer,
    frames: int,
    columns: int,
    states: int,
    arcs: int,
) -> None:
    """`shares` holds two frames of the states' posteriors, the last frame's first."""
    dtype: tl.constexpr = scores.dtype.element_ty
    b = own_number()
    length = tl.where(tl.load(totals + b) == _NEVER, 0, tl.load(lengths + b)).to(tl.int32)
    for back in range(length):
        frame = b * frames + length - 1 - back
        own, later = shares + (2 * b + back % 2) * states, shares + (2 * b + 1 - back % 2) * states
        for first_state in range(0, states, _STATES):
            state = first_state + tl.arange(0, _STATES)
            real = state < states
            first, count = _arcs_of(starts + b * (states + 1), state, states)
            here = tl.load(alpha + frame * states + state, real, _NEVER)
            posterior = tl.load(own + state, real & (back == 0), 0.0)
            for n in range(tl.where(back > 0, tl.max(count, 0), 0)):
                arc = b * arcs + tl.load(order + b * arcs + first + n, n < count, 0)
                head = tl.load(target + arc, n < count, 0)
                there = tl.load(later + head, n < count, 0.0)
                taken = there > 0
                column = tl.load(emission + b * states + head, taken, 0)
                through = here + tl.load(weight + arc, taken, _NEVER)
                through += tl.load(scores + (frame + 1) * columns + column, taken, 0.0)
                arrived = tl.load(alpha + (frame + 1) * states + head, taken, 0.0)
                flow = there * _share(through, arrived, dtype)
                tl.atomic_add(arc_counts + arc, flow.to(tl.float64), flow > 0, sem="relaxed")
                posterior += flow
            tl.store(own + state, posterior, real & (back > 0))
            column = tl.load(emission + b * states + state, real, 0)
            at = occupancy + frame * columns + column
            tl.atomic_add(at, posterior, posterior > 0, sem="relaxed")
        tl.debug_barrier()


@kernel
def _trace_back(
    lengths: Pointer,
    totals: Pointer,
    last: Pointer,
    came_from: Pointer,
    path: Pointer,
    frames: int,
    states: int,
) -> None:
    b = own_number()
    length = tl.where(tl.load(totals + b) > _NEVER, tl.load(lengths + b), 0).to(tl.int32)
    state = tl.load(last + b)
    for t in range(length - 1, -1, -1):
        tl.store(path + b * frames + t, state)
        state = tl.load(came_from + (b * frames + t) * states + state).to(tl.int64)


def _by_state(ends: Tensor, weight: Tensor, states: int) -> tuple[Tensor, Tensor]:
    """The arcs in order of one of their `ends`, and where each state's begin. Padding is last."""
    keys, order = ends.masked_fill(weight == -torch.inf, states).sort(dim=1, stable=True)
    every_state = torch.arange(states + 1, device=ends.device).repeat(len(ends), 1)
    return order, torch.searchsorted(keys, every_state)


def _forward(scores: Tensor, lengths: Tensor, *graph: Tensor, best: bool) -> tuple[Tensor, ...]:
    """`alpha`, each state's best predecessor if `best`, and its weight as the last state."""
    emission, source, target, weight, initial, final = graph
    (batch, frames, columns), states = scores.shape, emission.shape[1]
    alpha = weight.new_empty(batch, max(1, frames), states)
    came_from = torch.empty_like(alpha[: batch * best], dtype=torch.int32)
    inputs = (scores, lengths, emission, source, weight, initial)
    sizes = (frames, columns, states, weight.shape[1])
    incoming = _by_state(target, weight, states)
    launch(_arrivals, batch, *inputs, *incoming, alpha, came_from, *sizes, warps=8, best_only=best)
    last = (lengths - 1).clamp_min(0)[:, None, None].expand(-1, 1, states)
    ending = (alpha.gather(1, last)[:, 0] + final).masked_fill(lengths[:, None] == 0, -torch.inf)
    return alpha, came_from, ending


def forward_backward(scores: Tensor, lengths: Tensor, *tensors: Tensor) -> None:
    *graph, total, occupancy, arc_counts = tensors
    emission, source, target, weight = graph[:4]
    alpha, _, ending = _forward(scores, lengths, *graph, best=False)
    (batch, frames, columns), states = scores.shape, emission.shape[1]
    torch.logsumexp(ending, 1, out=total)
    shares = ending.softmax(1).to(scores.dtype).repeat(1, 2)
    inputs = (scores, lengths, emission, target, weight, *_by_state(source, weight, states))
    results = (alpha, total, shares, occupancy, arc_counts)
    launch(_posteriors, batch, *inputs, *results, frames, columns, states, weight.shape[1], warps=8)


def viterbi(scores: Tensor, lengths: Tensor, *tensors: Tensor) -> None:
    *graph, total, path = tensors
    _, came_from, ending = _forward(scores, lengths, *graph, best=True)
    best, last = ending.max(1)
    total.copy_(best)
    sizes = (scores.shape[1], ending.shape[1])
    launch(_trace_back, len(scores), lengths, total, last, came_from, path, *sizes, warps=1)
