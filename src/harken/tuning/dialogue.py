"""The dialogue policy: learn only from what the user confirmed (Kleinschmidt 2010, 6.3)."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from os import PathLike
from typing import Any, Generic

import torch
from torch import Tensor

from harken.data import Samples, Utterance, word_keys
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.options import checked
from harken.tuning.candidate import R, with_enhancement
from harken.tuning.options import TuningOptions
from harken.tuning.policies import CAUTIOUS
from harken.tuning.tuner import tune


class Dialogue(Generic[R]):
    """Call `recognize` for one or more turns, then `confirm` or `reject` them together.

    Each confirmation tunes a little on the last `memory` confirmed turns, so the enhancement
    follows the noise as it changes. `recognizer` is always the current one.
    """

    def __init__(
        self,
        recognizer: R,
        enhance: Enhancement = None,
        objective: str | None = None,
        memory: int = 8,
        **options: Any,
    ) -> None:
        self.recognizer = with_enhancement(recognizer, enhance)
        self.objective = objective
        self.options = TuningOptions.parse(CAUTIOUS | options)
        self.pending: list[Utterance] = []
        self.confirmed: deque[Utterance] = deque(maxlen=checked("memory", memory, int, low=1))
        self._turns = count()

    def recognize(self, audio: str | PathLike[str] | Tensor) -> str:
        wave = self.recognizer.one_recording(audio)
        (text,) = self.recognizer.recognize(wave)
        samples = Samples(
            wave[0].detach().cpu().float().numpy().copy(), self.recognizer.frontend.sample_rate
        )
        self.pending.append(Utterance(f"turn {next(self._turns)}", samples, text))
        return text

    def confirm(self, correction: str | None = None) -> None:
        """The pending turns were heard rightly, or the last one was in fact `correction`."""
        if not self.pending:
            raise HarkenError("There is nothing to confirm. Call recognize first.")
        *earlier, last = self.pending
        last = last if correction is None else replace(last, text=correction)
        # Silence teaches only to suppress everything.
        if spoken := [turn for turn in (*earlier, last) if word_keys(turn.text)]:
            turns = deque([*self.confirmed, *spoken], self.confirmed.maxlen)
            tuned = tune(self.recognizer, turns, None, self.objective, **self.options.as_dict())
            self.recognizer, self.confirmed = tuned.recognizer, turns
        self.pending = []

    def reject(self) -> None:
        self.pending = []


def simulate_dialogue(dialogue: Dialogue[R], utterances: Sequence[Utterance]) -> list[str]:
    """What is heard at each turn, from a user who confirms only a wholly right answer."""
    heard = []
    for utterance in utterances:
        samples = utterance.audio.read(dialogue.recognizer.frontend.sample_rate)
        heard.append(dialogue.recognize(torch.from_numpy(samples)))
        if word_keys(heard[-1]) == word_keys(utterance.text):
            dialogue.confirm()
        else:
            dialogue.reject()
    return heard
