"""Runs the ONNX file beside it on a WAV file. It needs only NumPy and ONNX Runtime.

An enhancer writes a WAV file of the input's rate, length and bit depth, in constant memory.
A front-end writes its features as a NumPy file. For live audio, import `Stream`.
"""

import argparse
import math
import struct
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import onnxruntime

MODEL = Path(__file__).with_name("MODEL.onnx")
Blocks = Iterable[np.ndarray]  # each is (channels, samples) float32 audio


def open_model() -> tuple[Any, dict[str, str]]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(MODEL.read_bytes(), options, ["CPUExecutionProvider"])
    return session, session.get_modelmeta().custom_metadata_map


class Stream:
    """One channel at `sample_rate`. What `push` and `finish` give joins to audio without delay."""

    def __init__(self) -> None:
        self.session, notes = open_model()
        if "chunk" not in notes:
            raise ValueError(f"{MODEL.name} cannot stream. Export it with stream=true.")
        self.sample_rate, self.chunk = int(notes["sample_rate"]), int(notes["chunk"])
        self.delay = self.early = int(notes["delay"])
        self.state = np.zeros(self.session.get_inputs()[1].shape, np.float32)
        self.pending, self.owed = np.zeros(0, np.float32), 0

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Takes (samples,) floats in [-1, 1], of any length, and gives all that is ready."""
        if samples.ndim != 1 or samples.dtype.kind != "f" or not np.isfinite(samples).all():
            raise ValueError("Give one channel of finite floats. Divide 16-bit samples by 32768.")
        audio = np.concatenate([self.pending, samples], dtype=np.float32)
        whole = len(audio) - len(audio) % self.chunk
        ready, self.pending = audio[:whole].reshape(-1, 1, self.chunk), audio[whole:]
        for chunk in ready:
            chunk[:], self.state = self.session.run(None, {"wave": chunk, "state": self.state})
        result, self.early = ready.ravel()[self.early :], max(0, self.early - whole)
        self.owed += len(samples) - len(result)
        return result

    def finish(self) -> np.ndarray:
        owed = self.owed
        return self.push(np.zeros(self.delay + self.chunk))[:owed]


def streamed(blocks: Blocks, channels: int) -> Blocks:
    streams = [Stream() for _ in range(channels)]
    for block in blocks:
        yield np.stack([own.push(row) for own, row in zip(streams, block, strict=True)])
    yield np.stack([own.finish() for own in streams])


def in_pieces(blocks: Blocks, channels: int, size: int, margin: int) -> Iterator[Any]:
    """Each piece with up to `margin` samples around it, and where in that it starts and ends."""
    held, start = np.zeros((channels, 0), np.float32), 0
    for block in blocks:
        held = np.concatenate([held, block], 1)
        while held.shape[1] > start + size + margin:
            yield held[:, : start + size + margin], start, start + size
            held, start = held[:, max(0, start + size - margin) :], min(margin, start + size)
    if held.shape[1] > start:
        yield held, start, held.shape[1]


def enhanced(blocks: Blocks, channels: int, session: Any, rate: int) -> Blocks:
    """Each piece follows the recording's first second, from which some enhancers take the noise."""
    opening = None
    for piece, start, end in in_pieces(blocks, channels, 18 * rate, 12 * rate):
        opening = piece[:, :rate] if opening is None else opening
        lead = opening[:, : rate * bool(start)]
        waves = np.concatenate([lead, piece], 1)
        rows = [session.run(None, {"wave": row[None]})[0][0, lead.shape[1] :] for row in waves]
        yield np.stack(rows)[:, start:end]


def resampled(blocks: Blocks, channels: int, rate: int, new_rate: int) -> Blocks:
    """By a windowed sinc."""
    if rate == new_rate:
        yield from blocks
        return
    up, down = (own // math.gcd(rate, new_rate) for own in (new_rate, rate))
    cutoff = 0.97 * min(1, up / down)
    reach = math.ceil(48 / cutoff)
    lags = np.arange(-reach, reach + 1) - np.arange(up)[:, None] / up
    taper = np.i0(12 * np.sqrt(np.maximum(0, 1 - (lags / reach) ** 2))) / np.i0(12)
    filters = (cutoff * np.sinc(cutoff * lags) * taper).astype(np.float32)
    size, margin = (down * math.ceil(own / down) for own in (rate / 4, reach))
    for piece, start, end in in_pieces(blocks, channels, size, margin):
        padded = np.pad(piece, [(0, 0), (reach, reach)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, 1)
        sample, phase = np.divmod(np.arange(start * up, end * up, down), up)
        yield np.einsum("cnk,nk->cn", windows[:, sample], filters[phase])


class Format(NamedTuple):
    is_float: bool
    channels: int
    rate: int
    width: int  # of a sample, in bytes


def read_wav(file: BinaryIO) -> tuple[Format, int, Blocks]:
    """Its format, length and audio. Python's `wave` reads no floats, and few 24-bit files."""
    form, start = None, file.read(12)
    while start[:4] + start[8:] == b"RIFFWAVE" and len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data" and form:
            here = file.tell()
            left = file.seek(0, 2) - here
            file.seek(here)
            if left < size < 2**31 - 2**13:  # a larger size stands for an unknown one
                print("The input ends earlier than its header says.", file=sys.stderr)
            count = min(size or left, left) // (form.channels * form.width)
            return form, count, _decoded(file, form, count)
        body = file.read(size + size % 2) if name == b"fmt " else file.seek(size + size % 2, 1)
        if isinstance(body, bytes) and len(body) >= 16:
            kind, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
            kind = int.from_bytes(body[24:26], "little") if kind == 0xFFFE else kind
            known = bits in {1: (8, 16, 24, 32), 3: (32, 64)}.get(kind, ())
            is_usable = known and channels and 1000 <= rate <= 768_000
            form = Format(kind == 3, channels, rate, bits // 8) if is_usable else None
    raise ValueError("The input is no WAV file of plain integers or floats. Convert it first.")


def _decoded(file: BinaryIO, form: Format, count: int) -> Blocks:
    for done in range(0, count, form.rate):
        content = file.read(min(form.rate, count - done) * form.channels * form.width)
        if form.is_float:
            samples = np.frombuffer(content, f"<f{form.width}")
        else:
            parts = np.frombuffer(content, np.uint8).reshape(-1, form.width)
            wide = np.pad(parts ^ (128 * (form.width == 1)), [(0, 0), (4 - form.width, 0)])
            samples = wide.view("<i4") / 2**31
        if not np.isfinite(samples).all():
            raise ValueError("The input holds NaN or infinite samples.")
        yield samples.astype(np.float32).reshape(-1, form.channels).T


def write_wav(file: BinaryIO, form: Format, count: int, blocks: Blocks) -> None:
    step, clipped = form.channels * form.width, 0
    size, kind = count * step, 3 if form.is_float else 1
    fields = kind, form.channels, form.rate, form.rate * step, step, 8 * form.width
    file.write(struct.pack("<4sI8sI", b"RIFF", 36 + size + size % 2, b"WAVEfmt ", 16))
    file.write(struct.pack("<HHIIHH4sI", *fields, b"data", size))
    for block in blocks:
        samples = block.T[:count].astype(np.float64).ravel()
        count -= len(samples) // form.channels
        if form.is_float:
            file.write(samples.astype(f"<f{form.width}").tobytes())
            continue
        scale, clipped = 2 ** (8 * form.width - 1), clipped + (abs(samples) > 1).sum()
        whole = np.rint(samples * scale).clip(-scale, scale - 1) + 128 * (form.width == 1)
        file.write(whole.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : form.width].tobytes())
    file.write(bytes(size % 2))
    if clipped:
        print(f"{clipped} samples were clipped.", file=sys.stderr)


def run(source: BinaryIO, target: BinaryIO, each_channel: bool) -> None:
    session, notes = open_model()
    (form, count, blocks), rate = read_wav(source), int(notes["sample_rate"])
    if form.channels > 1 and not each_channel:
        print("The channels are mixed down. --each-channel keeps them.", file=sys.stderr)
        blocks, form = (own.mean(0, keepdims=True) for own in blocks), form._replace(channels=1)
    blocks = resampled(blocks, form.channels, form.rate, rate)
    if session.get_outputs()[0].name == "features":  # they depend on the whole recording
        waves = np.concatenate([np.zeros((form.channels, 0), np.float32), *blocks], 1)
        features = np.concatenate([session.run(None, {"wave": own[None]})[0] for own in waves])
        np.save(target, features if each_channel else features[0])
        return
    if form.rate > rate:
        remedy = f"An export with sample_rate={form.rate} keeps it."
        print(f"The band above {rate // 2} Hz is lost. {remedy}", file=sys.stderr)
    if "chunk" in notes:
        blocks = streamed(blocks, form.channels)
    else:
        blocks = enhanced(blocks, form.channels, session, rate)
    write_wav(target, form, count, resampled(blocks, form.channels, rate, form.rate))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path, help="a WAV file")
    parser.add_argument("output", type=Path, help="a file that does not exist yet")
    parser.add_argument("--each-channel", action="store_true", help="in place of their mean")
    given = parser.parse_args()
    try:
        with given.input.open("rb") as source, given.output.open("xb") as target:
            try:
                run(source, target, given.each_channel)
            except BaseException:
                target.close()
                given.output.unlink()
                raise
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
