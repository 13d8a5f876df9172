"""The folder DATA: the speech and noise of the benchmarks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from common.reuse import digest, files_in
from harken.data import Condition, Corpus, load_an4

NOISES = ("helicopter", "rain", "babble", "white")
GENERATED = ("babble", "white", "rumble")
# The manual's figures are of so many training and test utterances, and so many audio files.
AN4_UTTERANCES = (948, 130)
AUDIO_FILES = {
    "learners/train": 1260,
    "learners/dev": 200,
    "learners/test": 300,
    "librispeech/train": 1519,
    "librispeech/dev": 100,
    "librispeech/test": 159,
    "noise/helicopter": 30,
    "noise/other": 48,
    "noise/places": 5,
    "noise/rain": 38,
    "noise/unseen": 24,
    "noise/varied": 36,
    "rooms": 23,
}


class Data:
    """Clean AN4 for training, and four noises for testing."""

    def __init__(self, root: Path) -> None:
        self.root, self.books, self.rooms = root, root / "librispeech", root / "rooms"
        self.corpus: Corpus = load_an4(root / "an4")

    def digests(self) -> dict[str, str]:
        return {f"DATA/{name}": digest(self.root / name) for name in ("an4", *AUDIO_FILES)}

    def reduced(self) -> str:
        """Why these are not the manual's data, if so. A folder that is not needed may be absent."""
        if (len(self.corpus.train), len(self.corpus.test)) != AN4_UTTERANCES:
            return "an4 lacks its {} training and {} test utterances".format(*AN4_UTTERANCES)
        for name, expected in AUDIO_FILES.items():
            found = sum(p.suffix in (".wav", ".flac", ".ogg") for p in files_in(self.root / name))
            if found not in (0, expected):
                return f"{name} has {found} audio files, and not {expected}"
        return ""

    def source(self, *names: str) -> str:
        """What `noise.source` is for these noises."""
        return "+".join(n if n in GENERATED else str(self.root / "noise" / n) for n in names)

    def all_noises(self) -> str:
        return f"noise.source={self.source(*NOISES)}"

    def noise(self, name: str, snr: float) -> Condition:
        return Condition(self.source(name), snr, talkers=self.corpus.train)

    def test_set(self, name: str | None = None, snr: float = 10) -> list:
        return (self.noise(name, snr) if name else Condition()).apply(self.corpus.test)

    def mixed_test_set(self, snr: float, copies: int = 2) -> list:
        """So many noisy copies of each test utterance. The four noises take turns."""
        sets = [self.test_set(name, snr) for name in NOISES]
        return [
            replace(utterance, id=f"{utterance.id} {NOISES[n]}")
            for n, own in enumerate(sets)
            for index, utterance in enumerate(own)
            if (index + n) % len(NOISES) < copies
        ]

    def recorded_in_noise(self, utterances: list) -> list:
        """As if they had been recorded in the four noises at 10 dB."""
        condition = replace(self.noise("white", 10), noise=self.source(*NOISES))
        return condition.apply(utterances, "calibrate")

    def speech_batch(self, utterances: int, seconds: float) -> torch.Tensor:
        """AN4's training speech, joined and cut into equal rows."""
        wanted, pieces = utterances * round(seconds * 16000), []
        for utterance in self.corpus.train:
            if sum(map(len, pieces)) < wanted:
                pieces.append(utterance.audio.read(16000))
        return torch.from_numpy(np.resize(np.concatenate(pieces), wanted)).reshape(utterances, -1)


def english_dictionary() -> Path:
    import pocketsphinx  # only for this file

    return Path(pocketsphinx.get_model_path("en-us"), "cmudict-en-us.dict")
