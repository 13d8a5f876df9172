"""When each word and phone was said."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path

import torch
from torch import Tensor

from harken.common.files import PathLike, write_file
from harken.data import (
    AudioBatches,
    Batch,
    Speech,
    Utterance,
    batch_features,
    format_ctm,
    format_textgrid,
    read_batch,
    require_distinct_ids,
    require_file_names,
    speaker_moments,
    utterances_of,
)
from harken.data.pieces import PieceOf
from harken.frontends.cutting import Piece
from harken.inference.segmentation import clips_and_recordings, stretches_of
from harken.recognizer import Model, Recognizer, prepared, require_own
from harken.runtime import Device, Run, output_folder, running_with, write_once, writing_to
from harken.runtime.announcements import announce_pass
from harken.runtime.loops import for_each, for_each_batch
from harken.runtime.outputs import protect_unless_repeated
from harken.runtime.unknown_words import unknown_words_of
from harken.search import SILENCE, Segment, Segmentation, warn_too_short
from harken.search.unknown_words import UNKNOWN_WORDS

_ROUNDING = 1e-6
_LEAST_PAUSE = 0.1  # any shorter gap is what framing leaves at the end of a piece


def align(
    model: Model,
    speech: Speech,
    out: PathLike | None = None,
    *,
    seed: int = 0,
    device: Device | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> dict[str, Segmentation]:
    """The times of words and phones, as `harken align` finds them.

    Args:
        model: One of harken's recognisers, or its folder.
        speech: Utterances or a path. Those without a transcript are recognised first.
            A word that the lexicon lacks is named, and its pronunciation is guessed. A recording
            may be hours long.
        out: A folder that gets words.ctm, phones.ctm and a TextGrid for each utterance.
        seed, device, progress: As in `harken.evaluate`.
        overwrite: As in `harken.train`.

    Returns:
        By id, the `words` and the `phones`: each a list of (label, start, end) in seconds.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> times = align(model, corpus.test[:1])["test00-00"]
    >>> [word for word, start, end in times.words] == corpus.test[0].text.split()
    True
    """
    folder = None if out is None else output_folder(out)
    with (
        writing_to(folder, overwrite, [UNKNOWN_WORDS]),
        running_with(model, seed, device, progress) as run,
    ):
        recognizer = require_own(prepared(model), "Alignment").to(run.device)
        utterances = utterances_of(
            speech, sample_rate=recognizer.frontend.sample_rate, uses_text=True
        )
        (require_file_names if folder else require_distinct_ids)(utterances)
        grids = (f"{own.id}.TextGrid" for own in utterances)
        protect_unless_repeated(folder, [*grids, *(f"{own}.ctm" for own in Segmentation._fields)])
        announce_pass("aligning", utterances, run)
        with unknown_words_of(recognizer, utterances, folder):
            clips, recordings = clips_and_recordings(recognizer, utterances, run)
            found = _align_clips(recognizer, clips, run)

            def align_one(recording: Utterance) -> None:
                if stretches := list(stretches_of(recognizer, recording)):
                    found[recording.id] = _align_recording(recognizer, recording.text, stretches)

            if recordings:
                for_each(recognizer, run.processes.share(recordings), align_one, "Aligning", run)
            results = dict(sorted(run.processes.gather(found.items())))
            warn_too_short([name for name, own in results.items() if own is None])
            seconds = {u.id: u.audio.seconds() for u in utterances if results.get(u.id)}
            everyone = {n: _to_the_ends(own, seconds[n]) for n, own in results.items() if own}
            write_once(folder, lambda own: _write(own, everyone, seconds))
    return everyone


def _align_clips(
    recognizer: Recognizer, clips: Sequence[Utterance], run: Run
) -> dict[str, Segmentation | None]:
    frontend, found = recognizer.frontend, dict[str, Segmentation | None]()
    batches = AudioBatches(clips, frontend.sample_rate).share(run.processes)
    speakers = speaker_moments(frontend, batches, run.processes)

    def align_batch(batch: Batch) -> None:
        scores, frames = recognizer.score(*batch_features(frontend, batch, speakers))
        texts = recognizer.with_pseudo_labels([u.text for u in batch.utterances], scores, frames)
        for row, (clip, length) in enumerate(zip(batch.utterances, frames.tolist(), strict=True)):
            own = recognizer.align_scores([scores[row, :length]], texts[row])
            if own and isinstance(clip.audio, PieceOf):
                own = _placed(own, [(clip.audio.piece, 0.0)])
            found[clip.id] = own

    for_each_batch(recognizer, batches, align_batch, "Aligning", run)
    return found


def _align_recording(
    recognizer: Recognizer, text: str, stretches: list[list[Utterance]]
) -> Segmentation | None:
    if not text:
        text = " ".join(
            recognizer.decode(own[None], torch.tensor([len(own)]))[0]
            for _, own in _scores(recognizer, stretches)
        )
    starts, frames = list[tuple[Piece, float]](), 0

    def noting_where() -> Iterator[Tensor]:
        nonlocal frames
        for piece, own in _scores(recognizer, stretches):
            starts.append((piece, frames * recognizer.hop))
            frames += len(own)
            yield own

    found = recognizer.align_scores(noting_where(), text)
    return found and _placed(found, starts)


def _scores(
    recognizer: Recognizer, stretches: list[list[Utterance]]
) -> Iterator[tuple[Piece, Tensor]]:
    frontend = recognizer.frontend
    for stretch in stretches:
        batches = [read_batch([own], frontend.sample_rate).to(frontend.device) for own in stretch]
        speakers = speaker_moments(frontend, batches)
        for own, batch in zip(stretch, batches, strict=True):
            assert isinstance(own.audio, PieceOf)
            scores, frames = recognizer.score(*batch_features(frontend, batch, speakers))
            yield own.audio.piece, scores[0, : int(frames)]


def _placed(found: Segmentation, starts: list[tuple[Piece, float]]) -> Segmentation:
    """From times in the pieces, which start where they say, to times in the recording."""

    def place(label: str, start: float, end: float) -> Segment:
        (first, begun), (last, later) = (
            starts[bisect_right(starts, time, key=itemgetter(1)) - 1]
            for time in (start + _ROUNDING, end - _ROUNDING)
        )
        start, end = max(0, start - begun), end - later
        return Segment(label, first.place(start, start)[0], last.place(0, end)[1])

    return Segmentation(*([place(*own) for own in tier] for tier in found))


def _to_the_ends(found: Segmentation, seconds: float) -> Segmentation:
    """The pauses that were left out are silence too."""
    phones, now = list[Segment](), 0.0
    for own in [*found.phones, Segment(SILENCE, seconds, seconds)]:
        gap = [Segment(SILENCE, now, own.start)] if own.start - now > _LEAST_PAUSE else []
        for part in (part for part in (*gap, own) if part.end > part.start):
            if phones and phones[-1].label == part.label == SILENCE:
                part = Segment(SILENCE, phones.pop().start, part.end)
            phones.append(part)
        now = own.end
    return Segmentation(found.words, phones)


def _write(folder: Path, found: Mapping[str, Segmentation], seconds: Mapping[str, float]) -> None:
    for name, own in found.items():
        write_file(folder / f"{name}.TextGrid", format_textgrid(own._asdict(), seconds[name]))
    for tier in Segmentation._fields:
        lines = (format_ctm(name, getattr(own, tier)) for name, own in found.items())
        write_file(folder / f"{tier}.ctm", "".join(lines))
