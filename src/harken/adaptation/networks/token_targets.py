"""The tokens of one of Whisper's training windows, what each should be, and the loss."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from harken.adaptation.networks.restyling import Word
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer.pretrained.whisper_text import WhisperText
from harken.recognizer.pretrained.whisper_times import FRAME_SECONDS


class TokenTargets(NamedTuple):
    """For the last places of a sequence. Any token from `low` to `high` is right."""

    low: Tensor  # (places,)
    high: Tensor  # (places,), which is below `low` where a mark of punctuation follows
    shares: Tensor  # (places, marks): the probability that each mark should have
    weights: Tensor | float = 1.0  # (places,)


class TokenSequence:
    """It starts with text that came `before` the window, if there is any."""

    def __init__(self, text: WhisperText, marks: list[int], before: Sequence[int] = ()) -> None:
        self.text, self.marks, settings = text, marks, text.settings
        previous = [settings.no_timestamps_token_id - 2, *before] if before else []
        self.tokens = [*previous, settings.decoder_start_token_id]
        self._rows: list[tuple[int, int, list[float]]] = []
        self._weights: dict[int, float] = {}  # of the words' tokens, by place
        self.free: list[int] = []  # the places at which the transcript leaves a mark open
        self._before_text, self._is_speech = 0, True

    def add(self, token: int, low: int | None = None, high: int | None = None) -> None:
        shares = [float(token == mark) for mark in self.marks]
        low, high = (1, 0) if token in self.marks else (low or token, high or token)
        self.tokens.append(token)
        self._rows.append((low, high, shares))

    def add_task(self, language: str | None, timestamps: bool, is_speech: bool = True) -> None:
        text, no_timestamps = self.text, self.text.settings.no_timestamps_token_id
        tokens, codes = text.task(language)[1:], text.languages.values()
        for token in tokens:
            # Where the language is given, Whisper is left to find languages as it did.
            is_free = token in codes and text.language
            self.add(token, *((min(codes), max(codes)) if is_free else ()))
        # Whether timestamps follow is for the user to say.
        self._before_text = len(self._rows)
        if not timestamps:
            self.add(no_timestamps)
        self._is_speech = is_speech

    def add_word(self, word: Word, weight: float = 1.0) -> None:
        for token in word.tokens:
            self._weights[len(self._rows)] = weight
            self.add(token)
        if word.is_free:
            self.free.append(len(self._rows))
        if word.mark is not None:
            self.add(word.mark)

    def add_time(self, time: float, earliest: float, latest: float) -> None:
        """In seconds. No timestamp of a window is earlier than the one before."""
        first = self.text.vocabulary.first_timestamp
        least = max([first, *self.tokens])
        self.add(
            *(
                max(least, first + round(min(own, CLIP_SECONDS) / FRAME_SECONDS))
                for own in (time, min(earliest, time), max(latest, time))
            )
        )

    def targets(self, device: torch.device) -> TokenTargets:
        """Of all the tokens that were added."""
        rows, none = list(self._rows), self.text.settings.no_timestamps_token_id
        _, high, shares = rows[self._before_text]
        rows[self._before_text] = none, high if high > none else self._last_time, shares
        if not self._is_speech:
            rows[0] = none - 1, none - 1, shares
        columns = *zip(*rows, strict=True), [self._weights.get(n, 1.0) for n in range(len(rows))]
        return TokenTargets(*(torch.tensor(own, device=device) for own in columns))

    @property
    def _last_time(self) -> int:
        return self.text.vocabulary.first_timestamp + round(CLIP_SECONDS / FRAME_SECONDS)


def token_loss(logits: Tensor, targets: TokenTargets, marks: list[int], end: int) -> Tensor:
    """The summed cross-entropy of (places, vocabulary) logits, in two parts.

    One is that of the choice among the marks of punctuation and "no mark", which has soft targets.
    The other is that of the token, given that it is no mark. Only tokens from `end` on have ranges.
    """
    low, high, shares, weights = targets
    index = low.new_tensor(marks)
    no_mark = logits.index_fill(1, index, -math.inf).logsumexp(1, keepdim=True)
    kinds = torch.cat([logits[:, index], no_mark], 1).log_softmax(1)
    wanted = torch.cat([shares, 1 - shares.sum(1, keepdim=True)], 1)
    special = torch.arange(end, logits.shape[1], device=logits.device)
    outside = ((special < low[:, None]) | (special > high[:, None])) & (high > low)[:, None]
    in_range = logits[:, end:].masked_fill(outside, -math.inf).logsumexp(1)
    right = torch.where(high > low, in_range, logits.gather(1, low[:, None])[:, 0])
    return (((no_mark[:, 0] - right) * (high >= low) - (wanted * kinds).sum(1)) * weights).sum()
