"""What differs between kinds of network in adaptation: their targets, batches and loss."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.random import Generator
from torch import Tensor

from harken import functional as F
from harken.recognizer import SpeechRecognizer


class Label(NamedTuple):
    """What the original model makes of an utterance and its transcript."""

    targets: Any
    # How much likelier the audio makes each token of the transcript, in nats. It may be NaN.
    support: float
    tokens: int = 0  # that it takes up in a decoder
    language: str | None = None
    problem: str = ""  # why it cannot be learned from


class Clip(NamedTuple):
    """An utterance as it is played in one batch."""

    wave: Tensor
    targets: Any = None
    speed: float = 1.0
    weights: tuple[float, ...] = ()  # of its words, where they are guesses


class Task:
    """A batch is whatever `loss` takes. Without `random`, it has no random part."""

    loss_name: str
    batch_seconds: float  # of audio, which no batch of several clips exceeds
    gap = 0.0  # the seconds between two clips of a batch
    most_tokens = 0
    uses_following = False
    most_loss_batches = sys.maxsize  # of the validation set, whose loss is measured many times

    def __init__(self, original: Any) -> None:
        self.original, self.rate = original, original.frontend.sample_rate

    def label(self, audio: F.Signal, texts: Sequence[str], speech: Sequence[Any]) -> list[Label]:
        """`speech` has the start and the end of the speech in each clip."""
        raise NotImplementedError

    def transcribed(
        self, clips: Sequence[Clip], following: Clip | None, random: Generator | None
    ) -> Any:
        """`following` is a clip that no longer fits into the batch."""
        raise NotImplementedError

    def silent(self, wave: Tensor, random: Generator) -> Any:
        """A batch of sound without speech."""
        raise NotImplementedError

    def general(self, waves: Sequence[Tensor], random: Generator) -> Any:
        """A batch whose targets are the outputs of the original model."""
        raise NotImplementedError

    def loss(self, model: SpeechRecognizer, batch: Any) -> tuple[Tensor, int]:
        """The summed loss, and the tokens that it is over."""
        raise NotImplementedError
