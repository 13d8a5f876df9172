"""The words in many recordings."""

from collections.abc import Mapping
from pathlib import Path

from harken.acoustic import AdaptationOptions
from harken.common.file_kinds import head_of
from harken.common.files import PathLike, write_file
from harken.common.options import checked
from harken.data import Speech, require_distinct_ids, require_file_names, utterances_of
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.inference.decoding import decode_all
from harken.inference.languages import check_languages
from harken.inference.program_calls import resuming_calls
from harken.inference.transcript_formats import FORMATS, Format
from harken.recognizer import Decoding, Model, prepared
from harken.recognizer.hypothesis import joined_text
from harken.runtime import Device, output_folder, running_with, write_once, writing_to
from harken.runtime.announcements import announce_pass
from harken.runtime.outputs import protect_unless_repeated
from harken.search import Grammar

_TRANSCRIPTS = "transcripts.txt"


def transcribe(
    model: Model,
    speech: Speech,
    *,
    format: Format = "text",
    enhance: Enhancement = None,
    adapt: AdaptationOptions | None = None,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    device: Device | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> dict[str, str]:
    """What each readable recording says by its id, as `harken transcribe` gives it.

    Long pauses are left out, and recordings of over 30 s are decoded in pieces.

    Args:
        model: A recogniser, or its folder.
        speech: Utterances, the path of a file, folder or list, or (samples,) arrays or tensors.
        format: "text" gives the words alone. "json", "srt", "vtt" and "ctm" give a document of
            that kind, with times from the start of the utterance.
        out: A folder that gets transcripts.txt, and any documents as ID.FORMAT.
        enhance, adapt, decoding, grammar, seed, device, progress: As in `harken.evaluate`.
        overwrite: As in `harken.train`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> transcribe(model, corpus.train[:1]) == {"train00-00": corpus.train[0].text}
    True
    >>> transcribe(model, corpus.train[:1], format="vtt")["train00-00"].splitlines()[0]
    'WEBVTT'
    """
    folder = None if out is None else output_folder(out)
    checked("format", format, Format)
    with writing_to(folder, overwrite), running_with(model, seed, device, progress) as run:
        recognizer = prepared(model, decoding, grammar, enhance)
        utterances = utterances_of(speech, sample_rate=recognizer.frontend.sample_rate)
        (require_file_names if folder and format != "text" else require_distinct_ids)(utterances)
        names = [f"{own.id}.{format}" for own in utterances if format != "text"]
        protect_unless_repeated(folder, [_TRANSCRIPTS, *names])
        _protect_other_jobs(folder, names)
        announce_pass("transcribing", utterances, run)
        with resuming_calls(recognizer, folder):
            decoded = decode_all(recognizer, utterances, run, adapt, timed=format != "text")
        check_languages(decoded)
        texts = {name: joined_text(pieces) for name, pieces in decoded.items()}
        documents = (
            {} if format == "text" else {n: FORMATS[format](n, own) for n, own in decoded.items()}
        )

        def save(own: Path) -> None:
            write_file(own / _TRANSCRIPTS, as_lines(texts))
            for name, document in documents.items():
                write_file(own / f"{name}.{format}", document)

        write_once(folder, save)
    return texts if format == "text" else documents


def _protect_other_jobs(folder: Path | None, names: list[str]) -> None:
    """A recording may have the name of a file that describes a model, features or results."""
    for name in {"model.json", "features.json", "results.json"}.intersection(names):
        if folder and (path := folder / name).is_file() and not head_of(path).startswith(b'{"id"'):
            raise HarkenError(f"{path} is no transcript, and is left alone. Choose another out=.")


def as_lines(decoded: Mapping[str, str]) -> str:
    return "".join(f"{name}\t{text}\n" for name, text in decoded.items())
