"""Attention for bfloat16 on a CPU, where torch's fused kernel takes over twice as long."""

from typing import Any

import torch
from torch import Tensor
from transformers import AttentionInterface, AttentionMaskInterface
from transformers.integrations.sdpa_attention import sdpa_attention_forward
from transformers.masking_utils import sdpa_mask

NAME = "harken"
# The scores of so many queries stay in the cache.
_QUERIES = 250
_SCORES = 6_000_000  # so few are computed all at once
# Its backward pass keeps every score, which only a small network can afford.
_MOST_HEADS = 8


def attention(
    module: Any,
    query: Tensor,
    key: Tensor,
    value: Tensor,
    mask: Tensor | None,
    scaling: float | None = None,
    **more: Any,
) -> tuple[Tensor, None]:
    """Of (batch, heads, time, width) tensors, as transformers calls it."""
    plain = mask is None and not module.is_causal and query.shape[2] > 1
    affordable = query.shape[1] <= _MOST_HEADS or not query.requires_grad
    if not (plain and affordable and query.is_cpu and query.dtype == torch.bfloat16):
        return sdpa_attention_forward(module, query, key, value, mask, scaling=scaling, **more)
    scaled = query * (query.shape[-1] ** -0.5 if scaling is None else scaling)
    if query.shape[2] * key.shape[2] * query.shape[1] <= _SCORES:
        return ((scaled @ key.mT).softmax(-1) @ value).transpose(1, 2).contiguous(), None
    heads = zip(*(part.flatten(0, 1).contiguous() for part in (scaled, key, value)), strict=True)
    blocks = [(own @ k.T).softmax(-1) @ v for q, k, v in heads for own in q.split(_QUERIES)]
    return torch.cat(blocks).view(query.shape).transpose(1, 2).contiguous(), None


AttentionInterface.register(NAME, attention)
AttentionMaskInterface.register(NAME, sdpa_mask)
