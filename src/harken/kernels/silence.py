"""Filling digital silence, on a GPU. A CPU can look first, and seldom finds any."""

import torch

from harken.kernels.runtime import fused_operator, set_backward

fill_silence = fused_operator(
    "fill_silence(Tensor magnitudes, Tensor lengths, int one_in, float ceiling)"
    " -> (Tensor, Tensor, Tensor)",
    None,
    lambda values, *_: (
        values.new_empty(values.shape),
        values.new_empty(values.shape[:2]),  # each frame's loudness, or infinity if it has none
        values.new_empty(values.shape[:2], dtype=torch.int32),  # the frame that it is copied from
    ),
    gpu="silence",
)
_gradient = fused_operator(
    "fill_silence_backward(Tensor grad, Tensor magnitudes, float ceiling, Tensor loudness,"
    " Tensor source) -> Tensor",
    None,
    lambda grad, *_: grad.new_zeros(grad.shape),
    gpu="silence",
)
set_backward(
    fill_silence,
    lambda values, _lengths, _one_in, ceiling, _filled, *kept: (values, ceiling, *kept),
    lambda *arguments: (_gradient(*arguments),),
    results=1,
)
