"""The sections of a config that describe noisy speech."""

from collections.abc import Sequence
from dataclasses import dataclass

from harken import tuning
from harken.common.options import Options, option
from harken.data import Condition, Corpus, Utterance
from harken.data.conditions.noise import Purpose


@dataclass(frozen=True)
class Noise(Options):
    source: str | None = None
    snr: float = option(10.0, low=-100, high=200)
    seed: int = 0

    def among(self, corpus: Corpus) -> Condition:
        return Condition(self.source, self.snr, seed=self.seed, talkers=corpus.train or corpus.test)

    def add(
        self, utterances: Sequence[Utterance], corpus: Corpus, purpose: Purpose, take: int = 0
    ) -> list[Utterance]:
        return self.among(corpus).apply(utterances, purpose, take)

    def __str__(self) -> str:
        return str(Condition(self.source, self.snr))


class Calibration(tuning.Calibration):
    def draw(self, corpus: Corpus, noise: Noise, seed: int) -> list[Utterance]:
        return self.takes_of(corpus.part("tuning"), noise.among(corpus), seed)
