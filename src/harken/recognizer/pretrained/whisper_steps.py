"""Whisper's decoder, a token at a time."""

from copy import copy
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import scaled_dot_product_attention


class Steps:
    """It keeps the keys and values so far. Each window has as many rows, one for each hypothesis.

    Unlike transformers' cache, the rows of a window share the keys and values of its audio, and a
    window that has ended costs nothing more.
    """

    def __init__(self, network: Any, encoded: Tensor) -> None:
        self.decoder, self.project = network.get_decoder(), network.proj_out
        self.device, self.heads = encoded.device, network.config.decoder_attention_heads
        self.audio = [
            self._keys_and_values(layer.encoder_attn, encoded) for layer in self.decoder.layers
        ]
        self.text: list[list[Tensor]] = []

    def __call__(self, tokens: list[list[int]]) -> Tensor:
        """The (rows, vocabulary) logits of what follows. Only a first call takes several tokens."""
        ids = torch.tensor(tokens, device=self.device)
        past = self.text[0][0].shape[2] if self.text else 0
        positions = self.decoder.embed_positions.weight[past : past + ids.shape[1]]
        hidden, text = self.decoder.embed_tokens(ids) + positions, []
        for number, (layer, audio) in enumerate(zip(self.decoder.layers, self.audio, strict=True)):
            normed = layer.self_attn_layer_norm(hidden)
            own = self._keys_and_values(layer.self_attn, normed)
            if past:
                own = [torch.cat(pair, 2) for pair in zip(self.text[number], own, strict=True)]
            text.append(own)
            hidden = hidden + self._attend(layer.self_attn, normed, own, causal=not past)
            normed = layer.encoder_attn_layer_norm(hidden).view(len(audio[0]), -1, hidden.shape[2])
            hidden = hidden + self._attend(layer.encoder_attn, normed, audio).view_as(hidden)
            hidden = hidden + layer.fc2(
                layer.activation_fn(layer.fc1(layer.final_layer_norm(hidden)))
            )
        self.text = text
        return self.project(self.decoder.layer_norm(hidden[:, -1])).float()

    def keep(self, windows: list[int], rows: list[int]) -> None:
        """Go on with these alone, in this order. Either may be named more than once."""
        self.audio, self.text = _chosen(self.audio, windows), _chosen(self.text, rows)

    def anew(self, windows: list[int]) -> "Steps":
        """For some of the windows, from their first token."""
        other = copy(self)
        other.audio, other.text = _chosen(self.audio, windows), []
        return other

    def _keys_and_values(self, attention: Any, inputs: Tensor) -> list[Tensor]:
        return [
            self._by_head(own(inputs)).contiguous() for own in (attention.k_proj, attention.v_proj)
        ]

    def _attend(
        self, attention: Any, inputs: Tensor, memory: list[Tensor], causal: bool = False
    ) -> Tensor:
        queries, (keys, values) = self._by_head(attention.q_proj(inputs)), memory
        if queries.is_cpu and queries.dtype == torch.bfloat16 and not causal:
            # For so few queries, torch's fused kernel takes four times as long.
            found = (queries * queries.shape[-1] ** -0.5 @ keys.mT).softmax(-1) @ values
        else:
            found = scaled_dot_product_attention(queries, keys, values, is_causal=causal)
        return attention.out_proj(found.transpose(1, 2).flatten(2))

    def _by_head(self, values: Tensor) -> Tensor:
        return values.unflatten(2, (self.heads, -1)).transpose(1, 2)


def _chosen(layers: list[list[Tensor]], rows: list[int]) -> list[list[Tensor]]:
    if not layers or rows == list(range(len(layers[0][0]))):
        return layers
    index = torch.tensor(rows, device=layers[0][0].device)
    return [[own.index_select(0, index) for own in layer] for layer in layers]
