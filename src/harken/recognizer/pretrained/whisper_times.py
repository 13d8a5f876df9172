"""When Whisper's tokens were said, by where its decoder looks (Radford et al. 2023)."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import groupby, pairwise
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from harken import functional as F
from harken.search.segments import Segment, words_of_tokens

Span = tuple[float, float]  # in seconds

FRAME_SECONDS = 0.02
_MEDIAN_FRAMES = 7


def frames_of(seconds: float, spans: Sequence[Span], left_out: Sequence[Span]) -> list[int]:
    """A window's frames that lie in the spans, or all of them if none does."""

    def within(frame: int, some: Sequence[Span]) -> bool:
        return any(start <= (frame + 0.5) * FRAME_SECONDS < end for start, end in some)

    every = range(max(1, int(seconds / FRAME_SECONDS)))
    return [n for n in every if within(n, spans) and not within(n, left_out)] or list(every)


def timed_words(
    said: list[int], starts: list[int], frames: list[int], decode: Callable[[list[int]], str]
) -> list[Segment]:
    """From the `token_starts` of a window's text. Each word lies within one run of the `frames`."""
    # A mark of punctuation takes up the pause after its word.
    spoken = [any(map(str.isalnum, decode([n]).replace("\ufffd", "x"))) for n in said]
    ends = [
        end if own else start for own, (start, end) in zip(spoken, pairwise(starts), strict=True)
    ]
    words = []
    for label, start, end in words_of_tokens(list(zip(said, starts, ends, strict=False)), decode):
        first = min(int(start), len(frames) - 1)
        own = enumerate(frames[first : max(first + 1, int(end))])
        runs = groupby(own, key=lambda pair: pair[1] - pair[0])
        longest = max(([frame for _, frame in run] for _, run in runs), key=len)
        words.append(Segment(label, FRAME_SECONDS * longest[0], FRAME_SECONDS * (longest[-1] + 1)))
    return words


@torch.no_grad()
def token_starts(
    network: Any, encoded: Tensor, tokens: Tensor, count: int, frames: int | list[int]
) -> list[int]:
    """Where among the frames each of the last `count` of (1, tokens) starts, and where they end.

    `frames` lists those that can hold speech, or says how many of the first ones do.
    """
    chosen = list(range(frames)) if isinstance(frames, int) else frames
    frames = len(chosen)
    weights = _looks(network, encoded, tokens)[:, -count - 1 :, chosen].float().softmax(-1)
    deviation, mean = torch.std_mean(weights, 1, correction=0, keepdim=True)
    weights = pad(F.safe_divide(weights - mean, deviation), (_MEDIAN_FRAMES // 2,) * 2, "replicate")
    scores = weights.unfold(2, _MEDIAN_FRAMES, 1).median(-1).values.mean(0)
    # Silence may come first. It scores what the average token does.
    scores = pad(scores, (0, 0, 1, 0)).T[None].cpu()
    path = F.viterbi(scores, torch.tensor([frames]), _in_order(count + 2)).states[0]
    if path[0] < 0:  # more tokens than frames
        return [frames * n // count for n in range(count + 1)]
    return torch.searchsorted(path, torch.arange(1, count + 2)).tolist()


def _looks(network: Any, encoded: Tensor, tokens: Tensor) -> Tensor:
    """(heads, tokens, frames) attention scores, of the heads that are known to follow the time."""
    layers = [layer.encoder_attn for layer in network.get_decoder().layers]
    later = range(len(layers) // 2, len(layers))
    chosen = getattr(network.generation_config, "alignment_heads", None) or []
    # A distilled model may list heads of layers that it no longer has.
    chosen = [(n, head) for n, head in chosen if n < len(layers)] or [
        (n, head) for n in later for head in range(layers[n].num_heads)
    ]
    outputs: dict[Any, Tensor] = {}

    def note(module: Any, _inputs: Any, output: Tensor) -> None:
        outputs[module] = output[0].float().unflatten(1, (layers[0].num_heads, -1))

    with ExitStack() as hooks:
        for module in (own for n, _ in chosen for own in (layers[n].q_proj, layers[n].k_proj)):
            hooks.enter_context(module.register_forward_hook(note))
        network.get_decoder()(tokens, encoder_hidden_states=encoded, use_cache=False)
    pairs = ((layers[n], head) for n, head in chosen)
    return torch.stack(
        [own.scaling * outputs[own.q_proj][:, h] @ outputs[own.k_proj][:, h].T for own, h in pairs]
    )


def _in_order(states: int) -> F.Graph:
    """Each state lasts a frame or more. The first may be left out."""
    each = torch.arange(states)
    source, target = torch.cat([each, each[:-1]]), torch.cat([each, each[1:]])
    initial, final = torch.full((2, 1, states), -torch.inf, dtype=torch.float64)
    initial[0, :2] = final[0, -1] = 0
    weight = torch.zeros(1, len(source), dtype=torch.float64)
    return F.Graph(each[None], source[None], target[None], weight, initial, final)
