"""The tokens of Whisper's windows: greedily, with a beam, or by sampling (Radford et al. 2023)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from harken.recognizer.pretrained.repetition import loop_start
from harken.recognizer.pretrained.whisper_steps import Steps

_LATEST_START = 50  # the first timestamp is within a second


class Vocabulary(NamedTuple):
    end: int  # text comes before it, and then the other special tokens
    first_timestamp: int
    suppressed: Sequence[int]
    suppressed_at_first: Sequence[int]

    def text_of(self, tokens: Sequence[int]) -> list[int]:
        return [token for token in tokens if token < self.end]


class Request(NamedTuple):
    """How one window is to be decoded."""

    limit: int  # of tokens
    timestamps: bool
    temperature: float = 0.0


class Found(NamedTuple):
    tokens: list[int]  # without the end
    log_probability: float  # for each token
    ended: bool = True  # and neither ran into the limit nor into a loop
    looped: bool = False  # its tokens are then cut back to the loop's first turn


class _Row(NamedTuple):
    tokens: list[int]
    total: float


def search(
    steps: Steps, logits: Tensor, requests: Sequence[Request], vocabulary: Vocabulary, beam: int = 1
) -> list[Found]:
    """`steps` has had each window's prompt, and gave the `logits`.

    Every window samples with the same random numbers, so that none depends on its batch.
    """
    live = {window: [_Row([], 0.0)] for window in range(len(requests))}
    finished: list[list[Found]] = [[] for _ in requests]
    banned, random = torch.zeros_like(logits[0]), torch.Generator().manual_seed(0)
    banned[vocabulary.end + 1 : vocabulary.first_timestamp] = -math.inf
    banned[list(vocabulary.suppressed)] = -math.inf
    while live:
        rows = [(requests[window], row) for window, own in live.items() for row in own]
        scores = _log_probabilities(logits + banned, rows, vocabulary)
        best = (
            _sampled(scores, rows, random) if requests[0].temperature else scores.topk(beam + 1)[1]
        )
        options = zip(best.tolist(), scores.gather(1, best).tolist(), strict=True)
        numbered = enumerate(options)
        following, places, parents = {}, list[int](), list[int]()
        for place, (window, own) in enumerate(live.items()):
            candidates = [
                (row.total + score, parent, row, token)
                for row, (parent, option) in zip(own, numbered, strict=False)
                for token, score in zip(*option, strict=True)
            ]
            kept = _extended(candidates, finished[window], requests[window], vocabulary, beam)
            if kept and len(finished[window]) < beam:
                # Every window needs as many rows. A spare one can never be chosen.
                kept += [(kept[0][0], kept[0][1]._replace(total=-math.inf))] * (beam - len(kept))
                following[window] = [row for _, row in kept]
                places, parents = [*places, place], [*parents, *(parent for parent, _ in kept)]
        if live := following:
            steps.keep(places, parents)
            logits = steps([row.tokens[-1:] for own in live.values() for row in own])
    nothing = Found([], -math.inf)
    return [
        max(own, key=lambda f: (not f.looped, f.log_probability), default=nothing)
        for own in finished
    ]


def _extended(
    candidates: list[tuple[float, int, _Row, int]],
    finished: list[Found],
    request: Request,
    vocabulary: Vocabulary,
    beam: int,
) -> list[tuple[int, _Row]]:
    """The best rows with one more token, and their parents. Those that stop join `finished`."""
    kept: list[tuple[int, _Row]] = []
    for total, parent, row, token in sorted(candidates, key=lambda own: -own[0]):
        if len(kept) == beam or len(finished) >= beam or not total > -math.inf:
            break
        tokens, mean = [*row.tokens, token], total / (len(row.tokens) + 1)
        if token == vocabulary.end:
            finished.append(Found(row.tokens, mean))
        elif (first_turn := loop_start(vocabulary.text_of(tokens))) is not None:
            last = [n for n, own in enumerate(tokens) if own < vocabulary.end][first_turn]
            finished.append(Found(tokens[:last], mean, ended=False, looped=True))
        elif len(tokens) >= request.limit:
            finished.append(Found(tokens, mean, ended=False))
        else:
            kept.append((parent, _Row(tokens, total)))
    return kept


def _sampled(scores: Tensor, rows: list[tuple[Request, _Row]], random: torch.Generator) -> Tensor:
    gumbel = -torch.empty(scores.shape[1]).exponential_(generator=random).clamp_min(1e-20).log()
    temperatures = scores.new_tensor([[request.temperature] for request, _ in rows])
    return (scores / temperatures + gumbel.to(scores)).argmax(1, keepdim=True)


def _log_probabilities(
    logits: Tensor, rows: list[tuple[Request, _Row]], vocabulary: Vocabulary
) -> Tensor:
    """Of the tokens that may come next. It changes `logits`."""
    end, first = vocabulary.end, vocabulary.first_timestamp
    if not rows[0][1].tokens:
        logits[:, list(vocabulary.suppressed_at_first)] = -math.inf
    bounds = torch.tensor([_bounds(*row, first) for row in rows], device=logits.device)
    no_text, earliest, latest = bounds.T[..., None]
    times = torch.arange(logits.shape[1] - first, device=logits.device)
    logits[:, :end].masked_fill_(no_text.bool(), -math.inf)
    logits[:, first:].masked_fill_((times < earliest) | (times > latest), -math.inf)
    # A timestamp is due once all of them together are likelier than any other token.
    is_due = logits[:, first:].logsumexp(1, keepdim=True) > logits[:, :first].amax(1, keepdim=True)
    logits[:, :first].masked_fill_(is_due, -math.inf)
    return logits.log_softmax(1)


def _bounds(request: Request, row: _Row, first: int) -> tuple[int, int, int]:
    """Whether text is ruled out, and the range of timestamps. A segment lies between two."""
    tokens, any_time, no_time = row.tokens, 10**6, -1
    if not request.timestamps:
        return False, 0, no_time
    if not tokens:
        return True, 0, _LATEST_START
    if tokens[-1] < first:
        return False, next(own for own in reversed(tokens) if own >= first) - first + 1, any_time
    has_closed = len(tokens) > 1 and tokens[-2] < first
    return (True, tokens[-1] - first, any_time) if has_closed else (False, 0, no_time)
