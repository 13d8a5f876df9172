"""Enhancing hours of audio a few minutes at a time, so that memory does not grow with it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.enhance.windows import STEP
from harken.frontends.analysis import Analysis

Stages = Callable[[F.Signal], F.Signal]

# A block is enhanced with a chunk on either side, which is further than any enhancer looks. Chunks
# are whole steps of the enhancers' windows, so those fall where they would in one long call.
CHUNK_SECONDS = 6 * STEP
_CHUNKS_IN_A_BLOCK = 6
VERY_LONG_SECONDS = CHUNK_SECONDS * (_CHUNKS_IN_A_BLOCK + 2)


def is_very_long(wave: Tensor, sample_rate: int) -> bool:
    return wave.shape[1] > VERY_LONG_SECONDS * sample_rate and bool(len(wave)) and not wave.is_meta


def enhanced_blocks(stages: Stages, chunks: Iterable[Tensor], rate: int) -> Iterator[F.Signal]:
    """Batches of one, from (samples,) chunks of `CHUNK_SECONDS`. Only the last may be shorter.

    Chunks may also be (samples, channels), for stages that take them. Each block is put after the
    recording's opening, from which some enhancers take the noise.
    """
    chunks = iter(chunks)
    held, before, overlap = list(islice(chunks, _CHUNKS_IN_A_BLOCK + 1)), list[Tensor](), None
    opening = [chunk[: 2 * STEP * rate] for chunk in held[:1]]
    while held:
        wave = torch.cat(before + held)
        signal = stages(F.Signal(wave[None], torch.tensor([len(wave)], device=wave.device)))
        start, size = sum(map(len, before)), sum(map(len, held[:_CHUNKS_IN_A_BLOCK]))
        own = signal.values[:, start : start + size]
        if overlap is not None:  # a user's denoiser need not agree with itself
            weight = torch.linspace(0, 1, count := overlap.shape[1]).to(own)
            weight = weight[:, None] if own.dim() == 3 else weight
            own = torch.cat([overlap.lerp(own[:, :count], weight), own[:, count:]], 1)
        overlap = signal.values[:, start + size :][:, :rate]
        first = start // (STEP * rate)
        snr = None if signal.snr is None else signal.snr[:, first:][:, : -(-size // (STEP * rate))]
        yield F.Signal(own, signal.lengths.new_tensor([size]), snr=snr)
        before = opening + held[_CHUNKS_IN_A_BLOCK - 1 : _CHUNKS_IN_A_BLOCK]
        held = held[_CHUNKS_IN_A_BLOCK:] + list(islice(chunks, _CHUNKS_IN_A_BLOCK))


def enhance_in_blocks(stages: Stages, signal: F.Signal, rate: int) -> F.Signal:
    """`stages(signal)`, for stages from audio to audio."""
    if not is_very_long(signal.values, rate):
        return stages(signal)
    result = torch.zeros_like(signal.values)
    for row in range(len(result)):
        done = 0
        for block in enhanced_blocks(stages, _chunks(signal, row, rate), rate):
            result[row, done : (done := done + block.values.shape[1])] = block.values[0]
    return signal.with_audio(result)


def analyse_in_blocks(stages: Stages, analysis: Analysis, signal: F.Signal) -> F.Signal:
    """`analysis(stages(signal))`."""
    rate = analysis.options.sample_rate
    rows = (_chunks(signal, row, rate) for row in range(len(signal.values)))
    return analyse_chunks(stages, analysis, rows)._replace(
        moments=signal.moments, speakers=signal.speakers
    )


def analyse_chunks(
    stages: Stages, analysis: Analysis, recordings: Iterable[Iterable[Tensor]]
) -> F.Signal:
    """The same, for recordings that come in chunks of `CHUNK_SECONDS`."""
    rows = []
    for chunks in recordings:
        blocks = enhanced_blocks(stages, chunks, analysis.options.sample_rate)
        bands, amplitudes, snrs = zip(*_analysed(blocks, analysis), strict=True)
        rows.append([_joined(own) for own in (bands, amplitudes, snrs)])
    values, amplitude, snr = (_stacked(own) for own in zip(*rows, strict=True))
    assert values is not None
    frames = [own.shape[1] for own, *_ in rows if own is not None]
    lengths = torch.tensor(frames, device=values.device)
    return F.Signal(values, lengths, amplitude=amplitude, snr=snr)


def _chunks(signal: F.Signal, row: int, rate: int) -> tuple[Tensor, ...]:
    return signal.values[row, : int(signal.lengths[row])].split(CHUNK_SECONDS * rate)


def _analysed(blocks: Iterator[F.Signal], analysis: Analysis) -> Iterator[list[Tensor | None]]:
    """Each block is analysed with a little of the last, and each frame is given out once."""
    hop, span = analysis.options.hop_samples, analysis.options.span_samples
    reach = -(-span // hop)  # in frames, of those that an edge can touch
    block, skipped = next(blocks, None), 0
    held = None
    while block is not None:
        wave = block.values if held is None else torch.cat([held, block.values], 1)
        snr, block = block.snr, next(blocks, None)
        found = analysis(F.Signal(wave, torch.tensor([wave.shape[1]], device=wave.device)))
        end = int(found.lengths) - (0 if block is None else reach)
        parts = (found.values, found.amplitude)
        yield [*(None if own is None else own[:, skipped:end] for own in parts), snr]
        held, skipped = wave[:, max(0, end - reach) * hop :], reach


def _joined(parts: tuple[Tensor, ...]) -> Tensor | None:
    return None if parts[0] is None else torch.cat(parts, 1)


def _stacked(rows: tuple[Tensor, ...]) -> Tensor | None:
    if rows[0] is None or len(rows) == 1:
        return rows[0]
    return pad_sequence([row[0] for row in rows], batch_first=True)
