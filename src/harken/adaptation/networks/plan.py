"""The plan of adapting a network."""

from dataclasses import dataclass, field, replace
from typing import Literal

from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.data import Condition, Utterance
from harken.recognizer import SpeechRecognizer
from harken.tuning.plan import Plan

NetworkMethod = Literal["lora", "full"]
_NOISE, _SNR = "white+pink+rumble", 20.0


@dataclass(frozen=True)
class AdaptationPlan(Plan[SpeechRecognizer]):
    learns: NetworkMethod = "lora"
    adapter: AdapterOptions = field(default_factory=AdapterOptions)
    of_other_speakers: bool = False  # whether the held-out sets are known to be
    general: list[Utterance] = field(default_factory=list)
    general_test: list[Utterance] = field(default_factory=list)
    left_out: list[tuple[Utterance, str]] = field(default_factory=list)
    untranscribed: Untranscribed | None = None  # its speech is clips, which are learned from
    estimates: bool = False  # whether the validation set has only guesses for transcripts

    @property
    def self_trains(self) -> bool:
        return self.untranscribed is not None and self.untranscribed.teacher is None

    @property
    def validates_on_own_guesses(self) -> bool:
        return self.estimates and self.self_trains

    @property
    def training_condition(self) -> Condition:
        """A model learns little from its own guesses unless it hears the speech worse."""
        if self.self_trains and not self.condition.varies:
            return replace(self.condition, noise=_NOISE, snr=_SNR)
        return self.conditions.training

    @property
    def seconds_in_steps(self) -> float:
        """Of the audio in one process's steps."""
        return self.options.rounds * self.options.steps * self.options.batch_seconds
