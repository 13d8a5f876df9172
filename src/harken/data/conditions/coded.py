"""Codecs as a condition of the data, and what a front-end may know of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import torch
from numpy import ndarray

from harken import functional as F
from harken.audio import AudioFile, Recording, resample
from harken.coding import CODEC_RATE, CODECS, codec_name, encode_gsm, read_gsm, transcode
from harken.common.files import file_state
from harken.common.memory import Memory
from harken.common.options import checked
from harken.data.corpus import Utterance, seeded
from harken.errors import warn
from harken.frontends import Frontend, gsm_parameters

# A batch's originals are asked for again at once, by the front-ends that know of coding. The
# segments of a file share its bit stream.
_ORIGINALS, _BIT_STREAMS = Memory(megabytes=64), Memory(megabytes=256)


def add_codec(utterances: Sequence[Utterance], codec: str | None, seed: int = 0) -> list[Utterance]:
    """The utterances through a codec. `A-B` is a tandem, and `A+B` one of them at random.

    Args:
        utterances: The speech. It is coded when it is read, and keeps its length and timing.
        codec: Such as "gsm", "ulaw", "amr475" or "gsm-amr". None leaves the speech as it is.
        seed: With the utterance's id, it alone decides a random choice.

    >>> (coded,) = add_codec([Utterance("a", np.zeros(16000))], "gsm")
    >>> coded.audio.native_rate()
    8000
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
    _key: object = field(default_factory=object, init=False, compare=False, repr=False)

    def read(self, sample_rate: int) -> ndarray:
        samples = resample(self.after(self.codecs), CODEC_RATE, sample_rate)
        if sample_rate == CODEC_RATE:
            return samples.copy()  # it may be the remembered original
        length = len(self.uncoded(sample_rate))
        return np.pad(samples[:length], (0, max(0, length - len(samples))))

    def uncoded(self, sample_rate: int) -> ndarray:
        return _ORIGINALS.recall((self._key, sample_rate), lambda: self.original.read(sample_rate))

    def after(self, codecs: Sequence[str]) -> ndarray:
        samples = self.uncoded(CODEC_RATE)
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
            samples = torch.from_numpy(recording.uncoded(frontend.sample_rate))
            original[row, : len(samples)] = samples
            numbers[row] = list(CODECS).index(recording.codecs[-1])
    streams = list(map(_bit_stream, recordings)) if frontend.reads_gsm else []
    gsm = gsm_parameters(wave, lengths, streams) if any(s is not None for s in streams) else None
    return F.Coding(gsm, original, torch.tensor(numbers, device=wave.device))


def _bit_stream(recording: Recording) -> ndarray | None:
    if isinstance(recording, Coded) and recording.codecs[-1] == "gsm":
        return encode_gsm(recording.after(recording.codecs[:-1]))
    if not isinstance(recording, AudioFile) or not len(frames := _stored_frames(recording.path)):
        return None
    first, rest = divmod(round(recording.offset * CODEC_RATE), F.GSM_FRAME)
    if rest or recording.native_rate() != CODEC_RATE:
        warn("GSM audio that is not at 8 kHz, or is cut between its 20 ms frames, is coded again.")
        return None
    return frames[first:]


def _stored_frames(path: Path) -> ndarray:
    def read() -> ndarray:
        frames = read_gsm(path)
        return np.zeros((0, 76), np.int64) if frames is None else frames

    return _BIT_STREAMS.recall((path, file_state(path)), read)
