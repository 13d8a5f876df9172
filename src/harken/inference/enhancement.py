"""Writing enhanced audio, for recognisers that live elsewhere."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy import ndarray

from harken.audio.excerpts import read_chunks
from harken.audio.files import channels_of
from harken.audio.writing import NotFinite, write_blocks
from harken.common.files import PathLike
from harken.common.options import checked
from harken.data import (
    AudioBatches,
    AudioFile,
    Batch,
    Speech,
    Utterance,
    require_file_names,
    utterances_of,
    write_audio,
)
from harken.data.batching import skip_unreadable
from harken.enhance import Enhancement
from harken.errors import HarkenError, warn
from harken.frontends import AudioEnhancer
from harken.frontends.blocks import CHUNK_SECONDS, VERY_LONG_SECONDS, enhanced_blocks
from harken.inference.frontends import FrontendSource, enhancer_of
from harken.runtime import Device, output_folder, running, writing_to
from harken.runtime.announcements import announce_pass
from harken.runtime.loops import for_each, for_each_batch
from harken.runtime.outputs import protect_unless_repeated


def enhance(
    model: FrontendSource | AudioEnhancer,
    speech: Speech,
    out: PathLike,
    *,
    enhance: Enhancement = None,
    sample_rate: int | None = None,
    keep_channels: bool = False,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    overwrite: bool = False,
) -> dict[str, Path]:
    """Write each utterance as an enhanced WAV file of its bit depth, as `harken enhance` does.

    Args:
        model: A tuned folder, a recogniser, an enhancer, or a front-end as `extract` takes it.
        speech: Utterances, the path of a file, folder or list, or (samples,) arrays or tensors.
        out: The folder for the files.
        enhance: Untuned enhancers, in place of the model's own.
        sample_rate: Of the files that are written. None keeps that of each input.
        keep_channels: Whether a file keeps its channels, which all get the same gains.
        seed, device, progress: As in `harken.train`.
        overwrite: As in `harken.train`.

    Returns:
        The file of each id.

    >>> import torch
    >>> enhance("mfcc", torch.randn(16000) / 10, "enhanced", enhance="log_mmse")["0"].name
    '0.wav'
    """
    folder, enhancer = output_folder(out), enhancer_of(model, enhance)
    sample_rate = checked("sample_rate", sample_rate, int | None, low=1000, high=384_000)
    checked("keep_channels", keep_channels, bool)
    utterances = utterances_of(speech, sample_rate=enhancer.sample_rate)
    require_file_names(utterances)
    _refuse_to_overwrite(utterances, folder)
    written: dict[str, Path] = {}

    def write(batch: Batch, rate: int) -> None:
        waves = enhancer(batch.wave, batch.lengths, rate).cpu().numpy()
        for utterance, given, wave, length in zip(
            batch.utterances, batch.wave, waves, batch.lengths.tolist(), strict=True
        ):
            path = folder / f"{utterance.id}.wav"
            if not wave[:length].any() and given[:length].any():
                warn(f"The enhancer turned {utterance.place} into silence.")
            try:
                write_audio(path, wave[:length], rate, _bits(utterance))
                written[utterance.id] = path
            except NotFinite as error:
                skip_unreadable(utterance, error)

    def write_long(utterance: Utterance, rate: int) -> None:
        chunks = _readable(_chunks(utterance, rate, keep_channels), run.device)
        blocks = enhanced_blocks(partial(enhancer.at_rate, rate), chunks, rate)
        path = folder / f"{utterance.id}.wav"
        try:
            write_blocks(
                path, (block.values[0].cpu().numpy() for block in blocks), rate, _bits(utterance)
            )
            written[utterance.id] = path
        except (_Unreadable, NotFinite) as error:
            skip_unreadable(utterance, error)

    with writing_to(folder, overwrite), running(seed, device, progress) as run:
        protect_unless_repeated(folder, (f"{own.id}.wav" for own in utterances))
        announce_pass("enhancing", utterances, run)
        for rate, own in _by_rate(utterances, sample_rate, enhancer.sample_rate).items():
            several = {u.id: u for u in own if keep_channels and _channels(u) > 1}
            batches = AudioBatches([u for u in own if u.id not in several], rate)
            batches, long = batches.share(run.processes).apart_from(VERY_LONG_SECONDS)
            long += run.processes.share([*several.values()])
            for_each_batch(enhancer, batches, partial(write, rate=rate), "Enhancing", run)
            if long:
                for_each(enhancer, long, partial(write_long, rate=rate), "Enhancing", run)
        return dict(run.processes.gather(written.items()))


class _Unreadable(HarkenError):
    """A fault in the input, which loses one file. Any other stops the work."""


def _channels(utterance: Utterance) -> int:
    with suppress(HarkenError):  # reported when the file is read
        return len(channels_of(utterance.audio))
    return 1


def _chunks(utterance: Utterance, rate: int, keep_channels: bool) -> Iterator[ndarray]:
    parts = channels_of(utterance.audio) if keep_channels else [utterance.audio]
    for each in zip(*(read_chunks(own, rate, CHUNK_SECONDS * rate) for own in parts), strict=True):
        yield np.stack(each, 1) if len(each) > 1 else each[0]


def _readable(chunks: Iterator[ndarray], device: torch.device) -> Iterator[torch.Tensor]:
    try:
        yield from (torch.from_numpy(chunk).to(device) for chunk in chunks)
    except HarkenError as error:
        raise _Unreadable(error) from error


def _bits(utterance: Utterance) -> int | None:
    with suppress(HarkenError):  # reported when the file is read
        return utterance.audio.bits() if hasattr(utterance.audio, "bits") else None
    return None


def _by_rate(
    utterances: list[Utterance], chosen: int | None, usual: int
) -> dict[int, list[Utterance]]:
    groups = defaultdict(list)
    for utterance in utterances:
        try:
            groups[chosen or utterance.audio.native_rate()].append(utterance)
        except HarkenError:  # reported when the file is read
            groups[usual].append(utterance)
    return groups


def _refuse_to_overwrite(utterances: list[Utterance], out: Path) -> None:
    sources = {u.audio.path.resolve() for u in utterances if isinstance(u.audio, AudioFile)}
    for utterance in utterances:
        if (path := out / f"{utterance.id}.wav").resolve() in sources:
            raise HarkenError(f"out={out} would overwrite the input {path}. Choose another folder.")
