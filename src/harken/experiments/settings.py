"""From the sections of a config to the objects that they describe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from harken.data import (
    Corpus,
    Utterance,
    add_noise,
    load_an4,
    load_files,
    noise_source,
    sample_utterances,
    synthetic_digits,
)
from harken.data.noise import Purpose
from harken.errors import HarkenError, unknown
from harken.experiments.run import Config
from harken.options import Options, checked, option
from harken.recognizer import Recognizer, load
from harken.search import DecodingOptions

_CORPORA = {"an4": load_an4, "digits": synthetic_digits, "files": load_files}


@dataclass(frozen=True)
class Noise(Options):
    source: str | None = None
    snr: float = option(10.0, low=-100, high=200)
    seed: int = 0

    def add(
        self, utterances: Sequence[Utterance], corpus: Corpus, purpose: Purpose, take: int = 0
    ) -> list[Utterance]:
        if self.source is None:
            return list(utterances)
        source = noise_source(self.source, purpose, corpus.train)
        noisy = add_noise(utterances, source, self.snr, self.seed, f"{purpose} {take}")
        return [replace(utterance, condition=str(self)) for utterance in noisy]

    def __str__(self) -> str:
        return "clean" if self.source is None else f"{self.source} at {self.snr:g} dB"


@dataclass(frozen=True)
class Calibration(Options):
    utterances: int = option(40, low=2)
    takes: int = option(7, low=1, high=100)
    snr_spread: float = option(5.0, low=0, high=50)

    def draw(self, corpus: Corpus, noise: Noise, seed: int) -> list[Utterance]:
        """Training utterances as they are, then with other stretches of the noise at each take.

        The takes' SNRs are spread evenly around that of the noise.
        """
        chosen = sample_utterances(part(corpus, "train"), self.utterances, seed)
        drawn = list(chosen)
        for take in range(self.takes if noise.source else 0):
            offset = self.snr_spread * (2 * take + 1 - self.takes) / max(1, self.takes - 1)
            drawn += replace(noise, snr=noise.snr + offset).add(chosen, corpus, "calibrate", take)
        return drawn


def load_corpus(section: Config) -> Corpus:
    options = dict(section)
    name = options.pop("name")
    held_out = checked("data.held_out", options.pop("held_out"), float, low=0, high=0.5)
    fold = checked("data.fold", options.pop("fold"), int, low=0)
    if name not in _CORPORA:
        raise unknown("corpus", name, _CORPORA)
    corpus: Corpus = _CORPORA[name](**options)  # type: ignore[operator]
    return corpus.with_held_out(held_out, fold) if held_out else corpus


def part(corpus: Corpus, name: str) -> Sequence[Utterance]:
    utterances: Sequence[Utterance] = getattr(corpus, name)
    if not utterances:
        raise HarkenError(f"This needs {name} utterances. Set data.{name}=MANIFEST.jsonl.")
    return utterances


def load_model(config: Config) -> Recognizer:
    """The saved model, with the decoding options that the config sets."""
    recognizer = load(config["model"])
    changed = {name: value for name, value in config["decoding"].items() if value is not None}
    recognizer.decoding = DecodingOptions.parse(recognizer.decoding.as_dict() | changed)
    return recognizer
