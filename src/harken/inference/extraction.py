"""`harken.extract`: writing features to disk."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import torch
from numpy import ndarray

from harken.common.files import PathLike
from harken.data import (
    AudioBatches,
    Batch,
    FeatureFolder,
    SpeakerMoments,
    Speech,
    Utterance,
    batch_features,
    moments_of,
    require_file_names,
    speaker_moments,
    utterances_of,
)
from harken.data.feature_files.folder import DESCRIPTION, INDEX, SCRIPT
from harken.data.feature_files.formats import FEATURE_FORMATS, Place
from harken.data.fingerprint import audio_fingerprint
from harken.data.on_disk import OnDisk
from harken.enhance import Enhancement
from harken.errors import unknown
from harken.frontends import Frontend
from harken.frontends.blocks import CHUNK_SECONDS, VERY_LONG_SECONDS
from harken.inference.extraction_log import ExtractionLog
from harken.inference.frontends import FrontendSource, frontend_of
from harken.recognizer.folder import weights_of
from harken.runtime import Device, Run, output_folder, running, write_once, writing_to
from harken.runtime.announcements import announce_pass
from harken.runtime.checkpoints import identity
from harken.runtime.loops import for_each, map_batches
from harken.runtime.outputs import protect


def extract(
    frontend: FrontendSource,
    utterances: Speech,
    out: PathLike,
    format: Literal["npy", "htk", "ark", "safetensors"] = "npy",
    *,
    enhance: Enhancement = None,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    overwrite: bool = False,
) -> FeatureFolder:
    """Write the features of many utterances, as `harken extract` does.

    After an interruption, the same call writes only what is missing.

    Args:
        frontend: A front-end, its name, or the arguments of `make_frontend` as a mapping. Or a
            recogniser or its folder, for the front-end of that.
        utterances: Utterances, the path of a file, folder or list, or (samples,) arrays or tensors.
        out: The folder for the features.
        format: "npy" and "htk" write a file for each utterance, and the others one for each batch.
        enhance: Untuned enhancers, in place of the front-end's own.
        seed, device, progress: As in `harken.train`.
        overwrite: As in `harken.train`.

    Returns:
        The folder, as a mapping from each id to its (frames, dims) float32 features.

    >>> features = extract("mfcc", [Utterance("call", torch.randn(16000))], "features")
    >>> features["call"].shape
    (98, 39)
    """
    folder, storage = output_folder(out), "ark" if str(format) == "kaldi" else format
    if storage not in list(FEATURE_FORMATS):
        raise unknown("format", storage, FEATURE_FORMATS)
    with writing_to(folder, overwrite), running(seed, device, progress) as run:
        chain = frontend_of(frontend, enhance).to(run.device)
        speech = utterances_of(
            utterances, sample_rate=chain.sample_rate, uses_text=True, unlisted_too=True
        )
        require_file_names(speech)
        # A front-end that cannot run should say so before the folder is touched.
        chain(torch.zeros(1, chain.sample_rate, device=run.device))
        announce_pass(f"extracting {chain.name} features of", speech, run)
        description = {"storage": storage, **_describe(chain)}
        own_files = (f"{own.id}.{storage}" for own in speech if storage in ("npy", "htk"))
        protect(folder, (DESCRIPTION, INDEX, SCRIPT, *own_files))
        ids = {own.id for own in speech}
        log = ExtractionLog(folder, identity(description), description, run.processes, ids)
        written = _write_missing(chain, speech, description, log, run)

        def finish(_: Path) -> None:
            index = {row["id"]: row for row in log.earlier_rows() + _labelled(written, speech)}
            log.close(index.values())

        write_once(folder, finish)
    return FeatureFolder(folder)


def _write_missing(
    frontend: Frontend,
    utterances: Sequence[Utterance],
    description: dict[str, Any],
    log: ExtractionLog,
    run: Run,
) -> list[Place]:
    """Where every utterance lies, whoever wrote it and when."""
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches.share(run.processes), run.processes)
    # A batch is done again if its files have changed, or with them any speaker's statistics.
    everything = audio_fingerprint(utterances) if speakers else ""
    marks = [audio_fingerprint(group) + everything for group in batches.groups]
    wanted = run.processes.share(
        [index for index, mark in enumerate(marks) if mark not in log.done]
    )

    def write(matrices: dict[str, ndarray]) -> list[Place]:
        if not matrices:
            return []
        places = FEATURE_FORMATS[description["storage"]].write(
            log.out, matrices, description["hop"]
        )
        return [
            {"id": name, **place, "frames": len(matrix), "dims": frontend.dims}
            for (name, matrix), place in zip(matrices.items(), places, strict=True)
        ]

    fresh: list[Place] = []

    def note(index: int, rows: list[Place]) -> None:
        fresh.extend(rows)
        # A batch that lost a file stays unlogged, so that a resumed run reports the file too.
        if len(rows) == len(batches.groups[index]):
            log.add(marks[index], rows)

    def of_batch(batch: Batch) -> list[Place]:
        return write(_of_batch(frontend, batch, speakers))

    def of_long(index: int) -> None:
        note(index, write(_of_long(frontend, batches.groups[index][0], speakers)))

    long = [n for n in wanted if _goes_in_blocks(frontend, batches.groups[n], batches.seconds[n])]
    rest = [index for index in wanted if index not in long]
    for position, rows in enumerate(map_batches(batches.only(rest), of_batch, "Extracting", run)):
        note(rest[position], rows)
    if long:
        for_each(frontend, long, of_long, "Extracting", run)
    return run.processes.gather(fresh) + [row for mark in marks for row in log.done.get(mark, ())]


def _of_batch(frontend: Frontend, batch: Batch, speakers: SpeakerMoments) -> dict[str, ndarray]:
    if not batch.utterances:
        return {}
    features, lengths = batch_features(frontend, batch, speakers)
    rows = zip(batch.utterances, features.cpu().contiguous().numpy(), lengths.tolist(), strict=True)
    return {utterance.id: row[:count] for utterance, row, count in rows}


def _goes_in_blocks(frontend: Frontend, group: list[Utterance], seconds: float) -> bool:
    is_long = len(group) == 1 and seconds > VERY_LONG_SECONDS
    return is_long and bool(frontend.enhancers) and not frontend.knows_coding


def _of_long(
    frontend: Frontend, recording: Utterance, speakers: SpeakerMoments
) -> dict[str, ndarray]:
    """Its samples are never all in memory."""
    if (wave := OnDisk.of(recording, frontend.sample_rate, frontend.device)) is None:
        return {}
    chunks = wave.split(CHUNK_SECONDS * frontend.sample_rate)
    features = frontend.of_chunks(chunks, moments_of([recording], speakers))
    return {recording.id: features.cpu().contiguous().numpy()}


def _describe(frontend: Frontend) -> dict[str, Any]:
    return {
        "dims": frontend.dims,
        "hop": frontend.options.hop_seconds,
        "frontend": frontend.describe(),
        "weights_sha256": hashlib.sha256(weights_of(frontend)).hexdigest(),
    }


def _labelled(rows: list[Place], utterances: Sequence[Utterance]) -> list[Place]:
    by_id = {utterance.id: utterance for utterance in utterances}
    return [
        row | {"speaker": by_id[row["id"]].speaker, "text": by_id[row["id"]].text} for row in rows
    ]
