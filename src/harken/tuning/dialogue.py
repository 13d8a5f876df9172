"""The dialogue policy: learn only from what the user confirmed (Kleinschmidt 2010, 6.3)."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Generic

from torch import Tensor

from harken.audio import Audio, Recording, as_recording
from harken.common.options import checked, keywords_of
from harken.data import Samples, Utterance, word_keys
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.recognizer.objectives import ObjectiveSpec
from harken.tuning.candidate import with_enhancement
from harken.tuning.defaults import CAUTIOUS
from harken.tuning.noise_colour import colour_distance, noise_colour
from harken.tuning.options import TuningOptions
from harken.tuning.policies import tune_further
from harken.tuning.tuner import R

_SAME_NOISE_DB = 3.0
_MOST_NOISES = 16
_STEPS = 4  # for each confirmation: they add up


@dataclass(eq=False)
class _Noise(Generic[R]):
    """What has been learned in one kind of noise."""

    colour: Tensor | None
    recognizer: R
    confirmed: deque[Utterance]


class Dialogue(Generic[R]):
    """Call `recognize` for one or more turns, then `confirm` or `reject` them together.

    Each confirmation tunes a little on the last `memory` turns that were confirmed in a noise of
    the same colour. A new noise starts from the untuned values, and a known one from its own.
    `recognizer` and `confirmed` are those of the latest turn's noise.

    Args:
        recognizer: It is left as it is.
        memory: How many confirmed turns to learn from.
        by_noise: False keeps one set of values whatever the noise, as the thesis does. Values that
            suit one noise may then get no turn right in the next, and so never be corrected.
        enhance, objective, **options: As in `harken.tune`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> dialogue, turn = Dialogue(model, "mfns"), corpus.test[0]
    >>> text = dialogue.recognize(turn.audio.read(16000))  # a file, or (samples,) audio
    >>> dialogue.confirm(correction=turn.text)
    >>> len(dialogue.confirmed)
    1
    """

    @keywords_of(TuningOptions)
    def __init__(
        self,
        recognizer: R,
        enhance: Enhancement = None,
        objective: ObjectiveSpec = None,
        memory: int = 8,
        *,
        by_noise: bool = True,
        **options: Any,
    ) -> None:
        self.recognizer = self._untuned = with_enhancement(recognizer, enhance)
        self.objective, self.by_noise = objective, checked("by_noise", by_noise, bool)
        self.options = TuningOptions.parse(
            CAUTIOUS | {"steps": _STEPS} | TuningOptions.given(options)
        )
        self.pending: list[Utterance] = []
        self.confirmed: deque[Utterance] = deque(maxlen=checked("memory", memory, int, low=1))
        self._turns = count()
        self._noises = [_Noise(None, self.recognizer, self.confirmed)]  # the latest comes last
        self._noise_of: dict[str, _Noise[R]] = {}  # of each pending turn

    def recognize(self, audio: Audio | Recording) -> str:
        frontend = self.recognizer.frontend
        recording = as_recording(audio, frontend.sample_rate)
        # A copy, since the caller may reuse its file or array. That would lose a bit stream.
        if isinstance(recording, Samples) or not frontend.knows_coding:
            recording = Samples(recording.read(frontend.sample_rate).copy(), frontend.sample_rate)
        if self.by_noise:
            self._enter(noise_colour(recording, frontend.sample_rate))
        text = self.recognizer.transcribe(recording)
        self.pending.append(Utterance(name := f"turn {next(self._turns)}", recording, text))
        self._noise_of[name] = self._noises[-1]
        return text

    def confirm(self, correction: str | None = None) -> None:
        """The pending turns were recognised correctly, or the last one was in fact `correction`."""
        if not self.pending:
            raise HarkenError("There is nothing to confirm. Call recognize first.")
        *earlier, last = self.pending
        last = last if correction is None else replace(last, text=correction)
        # Silence teaches only to suppress everything.
        spoken, learned = [turn for turn in (*earlier, last) if word_keys(turn.text)], []
        self._put_by()
        # A turn that the caller put into `pending` counts as of the latest noise.
        noises = [self._noise_of.get(turn.id, self._noises[-1]) for turn in spoken]
        for noise in dict.fromkeys(noises):
            own = (turn for turn, its in zip(spoken, noises, strict=True) if its is noise)
            turns = deque([*noise.confirmed, *own], self.confirmed.maxlen)
            tuned = tune_further(noise.recognizer, turns, self.objective, self.options)
            learned.append((noise, tuned, turns))
        for noise, tuned, turns in learned:  # only now, so that an error changes nothing
            noise.recognizer, noise.confirmed = tuned, turns
        self._take_up(self._noises[-1])
        self.reject()

    def reject(self) -> None:
        self.pending, self._noise_of = [], {}

    def _enter(self, colour: Tensor) -> None:
        """Go on with the nearest known noise, or else start a new one."""

        def distance(noise: _Noise[R]) -> float:
            return 0.0 if noise.colour is None else colour_distance(noise.colour, colour)

        self._put_by()
        noise = min(self._noises, key=distance)
        if distance(noise) > _SAME_NOISE_DB:
            noise = _Noise(colour, self._untuned, deque(maxlen=self.confirmed.maxlen))
        elif noise.colour is None:
            noise.colour = colour
        waiting = self._noise_of.values()
        others = [n for n in self._noises if n is not noise and (n.confirmed or n in waiting)]
        self._noises = [*others, noise][-_MOST_NOISES:]
        self._take_up(noise)

    def _put_by(self) -> None:
        """The caller may have replaced either."""
        self._noises[-1].recognizer, self._noises[-1].confirmed = self.recognizer, self.confirmed

    def _take_up(self, noise: _Noise[R]) -> None:
        self.recognizer, self.confirmed = noise.recognizer, noise.confirmed


def simulate_dialogue(dialogue: Dialogue[R], utterances: Sequence[Utterance]) -> list[str]:
    """The hypothesis of each turn, from a user who confirms only a wholly right answer."""
    hypotheses = []
    for utterance in utterances:
        hypotheses.append(dialogue.recognize(utterance.audio))
        if word_keys(hypotheses[-1]) == word_keys(utterance.text):
            dialogue.confirm()
        else:
            dialogue.reject()
    return hypotheses
