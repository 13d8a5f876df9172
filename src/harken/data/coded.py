"""Codecs as a condition of the data, and what a front-end may know of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy import ndarray

from harken import functional as F
from harken.coding import CODEC_RATE, CODECS, codec_name, encode_gsm, read_gsm, transcode
from harken.data.audio import AudioFile, Recording
from harken.data.corpus import Utterance, seeded
from harken.data.resampling import resample
from harken.errors import warn
from harken.frontends import Frontend, gsm_parameters
from harken.options import checked


def add_codec(utterances: Sequence[Utterance], codec: str | None, seed: int = 0) -> list[Utterance]:
    """The utterances through a codec. `A-B` is a tandem, and `A+B` one of them at random.

    The choice depends only on the seed and the utterance's id.
    """
    if checked("codec", codec, str | None) is None:
        return list(utterances)
    chains = [tuple(map(codec_name, chain.split("-"))) for chain in str(codec).split("+")]
    for name in {name for chain in chains for name in chain}:
        transcode(np.zeros(160, np.float32), name)  # a missing program is one mistake, not many
    return [
        replace(u, audio=Coded(u.audio, chains[seeded(seed, "codec", u.id).integers(len(chains))]))
        for u in utterances
    ]


@dataclass(frozen=True)
class Coded:
    """As long as the original, and in time with it."""

    original: Recording
    codecs: tuple[str, ...]

    def read(self, sample_rate: int) -> ndarray:
        samples = resample(self.after(self.codecs), CODEC_RATE, sample_rate)
        if sample_rate == CODEC_RATE:
            return samples
        length = len(self.original.read(sample_rate))
        return np.pad(samples[:length], (0, max(0, length - len(samples))))

    def after(self, codecs: Sequence[str]) -> ndarray:
        samples = self.original.read(CODEC_RATE)
        for codec in codecs:
            samples = transcode(samples, codec)
        return samples

    def seconds(self) -> float:
        return self.original.seconds()

    def native_rate(self) -> int:
        return CODEC_RATE


def coding_of(
    frontend: Frontend, recordings: Sequence[Recording], signal: F.Signal
) -> F.Coding | None:
    """For the batch of these recordings, if the front-end has any use for it."""
    if not frontend.knows_coding:
        return None
    wave, lengths = signal[:2]
    original, numbers = wave.detach().clone(), [-1] * len(wave)
    for row, recording in enumerate(recordings):
        if isinstance(recording, Coded):
            samples = torch.from_numpy(recording.original.read(frontend.sample_rate))
            original[row, : len(samples)] = samples
            numbers[row] = list(CODECS).index(recording.codecs[-1])
    streams = list(map(_bit_stream, recordings)) if frontend.reads_gsm else []
    gsm = gsm_parameters(wave, lengths, streams) if any(s is not None for s in streams) else None
    return F.Coding(gsm, original, torch.tensor(numbers, device=wave.device))


def _bit_stream(recording: Recording) -> ndarray | None:
    if isinstance(recording, Coded) and recording.codecs[-1] == "gsm":
        return encode_gsm(recording.after(recording.codecs[:-1]))
    if not isinstance(recording, AudioFile) or (frames := read_gsm(recording.path)) is None:
        return None
    first, rest = divmod(round(recording.offset * CODEC_RATE), F.GSM_FRAME)
    if rest or recording.native_rate() != CODEC_RATE:
        warn("GSM audio that is not at 8 kHz, or is cut between its 20 ms frames, is coded again.")
        return None
    return frames[first:]
