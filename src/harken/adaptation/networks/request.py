"""What the user has asked of adapting a network."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.plan import NetworkMethod
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.data import Condition, Utterance
from harken.enhance import Enhancement
from harken.recognizer import SpeechRecognizer


class Request(NamedTuple):
    model: SpeechRecognizer
    speech: list[Utterance]
    untranscribed: Untranscribed | None
    keep: list[Utterance]
    method: NetworkMethod
    enhance: Enhancement
    condition: Condition
    adapter: AdapterOptions
    given: Mapping[str, Any]  # the options of tuning that the user set
