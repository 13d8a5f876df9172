"""From the path that a user gives to a list of utterances."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES, AudioFile
from harken.common.file_kinds import head_of, kind_of, looks_like_audio, looks_like_text
from harken.common.files import PathLike, user_path
from harken.common.options import checked
from harken.data.corpus import Corpus, Utterance
from harken.data.lists.command_audio import CommandAudio
from harken.data.lists.doubts import doubts_about
from harken.data.lists.entries import LONGEST_NAME, Reading
from harken.data.lists.folder_lists import read_folder
from harken.data.lists.folders import read_files, read_transcript
from harken.data.lists.kaldi import read_kaldi
from harken.data.lists.keyed import read_keyed
from harken.data.lists.lhotse import is_lhotse, read_lhotse
from harken.data.lists.manifest import read_json_entries, read_manifest_entries
from harken.data.lists.parquet import read_parquet
from harken.data.lists.sphinx import read_sphinx_lists
from harken.data.lists.spreadsheet import read_spreadsheet
from harken.data.lists.unpacked_audio import EmbeddedAudio
from harken.data.lists.workbook import read_workbook
from harken.data.text.labels import TIMED_READERS
from harken.errors import HarkenError, refuse, skip, warn

_READERS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".psv"), read_spreadsheet),
    **dict.fromkeys((".xlsx", ".xlsm"), read_workbook),
    **dict.fromkeys((".fileids", ".transcription"), read_sphinx_lists),
    **dict.fromkeys((".lab", *TIMED_READERS), read_transcript),
    ".parquet": read_parquet,
    ".scp": read_kaldi,
}


def read_utterances(
    path: PathLike,
    needs_text: bool = False,
    channel: int | None = None,
    allow_commands: bool = False,
    report: Callable[[str], None] = refuse,
    uses_text: bool = False,
    unlisted_too: bool = False,
) -> list[Utterance]:
    """The utterances of an audio file, a folder, or any of the lists in docs/data.md.

    Args:
        path: The file, folder or list.
        needs_text: Whether an utterance without a transcript is named and skipped.
        channel: Of the audio files, counting from 0. None mixes them.
        allow_commands: Whether to run the shell commands that a Kaldi or lhotse list names.
        report: Takes the message for a bad entry, which is then left out. The default raises it.
        uses_text: Whether to find transcripts as `needs_text` does, but do without missing ones.
        unlisted_too: With that, whether to take the audio that a folder's list leaves out.

    >>> _ = Path("calls.csv").write_text("path,text\\ncalls/1.wav,yes please")
    >>> [(utterance.id, utterance.text) for utterance in read_utterances("calls.csv")]
    [('calls/1', 'yes please')]
    """
    path, channel = user_path(path), checked("channel", channel, int | None, low=0)
    allow_commands = checked("allow_commands", allow_commands, bool)
    untranscribed: list[str] = []
    put_aside = untranscribed.append if report is refuse else None
    reading = Reading(needs_text, allow_commands, report, uses_text, put_aside, unlisted_too)
    utterances: dict[str, Utterance] = {}
    places: dict[str, str] = {}
    for place, utterance in _list(path, reading):
        with reading.entry(place):
            _check(utterance, places)
            places[utterance.id] = place
            audio = utterance.audio
            is_the_file = isinstance(audio, AudioFile) and place == str(audio.path)
            if (
                isinstance(audio, AudioFile | CommandAudio | EmbeddedAudio)
                and audio.channel is None
            ):
                audio = replace(audio, channel=channel)
            utterances[utterance.id] = replace(
                utterance, audio=audio, origin="" if is_the_file else place
            )
    if not utterances:
        report(untranscribed[0] if untranscribed else f"{path} holds no audio.")
    for problem in untranscribed:
        skip(problem)
    for doubt in doubts_about(utterances.values()) if reading.wants_text else ():
        (warn if report is refuse else report)(doubt)
    if reading.wants_text and reading.corrected and not any(reading.corrected):
        warn(
            f"Every text in {path} is still the model's guess, so errors against it mean nothing. "
            "Listen to the clips, and correct the texts."
        )
    return list(utterances.values())


def load_files(
    train: PathLike | None = None,
    test: PathLike | None = None,
    lexicon: PathLike | None = None,
    language_model: PathLike | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
    needs_text: bool = True,
) -> Corpus:
    """A corpus of the user's own. Any part may be missing.

    Args:
        train: Transcribed speech, as `read_utterances` takes it.
        test: The same, to test on.
        lexicon: Pronunciations. None spells words by their letters.
        language_model: An ARPA file. None estimates one from the training text.
        channel: Of the audio files, counting from 0. None mixes them.
        allow_commands: Whether to run the shell commands that a Kaldi or lhotse list names.
        needs_text: False lets `train` do without transcripts, as tuning can.

    >>> _ = Path("train.csv").write_text("path,text\\n1.wav,yes\\n2.wav,no")
    >>> len(load_files("train.csv").train)
    2
    """
    return Corpus(
        read_utterances(train, needs_text, channel, allow_commands, uses_text=True)
        if train
        else [],
        read_utterances(test, True, channel, allow_commands) if test else [],
        user_path(lexicon) if lexicon else None,
        user_path(language_model) if language_model else None,
    )


def is_safe_id(name: str) -> bool:
    parts = name.split("/")
    return "\\" not in name and min(name, default="") >= " " and not {"", ".", ".."} & set(parts)


def _check(utterance: Utterance, places: dict[str, str]) -> None:
    name = utterance.id
    if name in places:
        raise HarkenError(
            f"the id {name!r} is already used at {places[name]}. "
            "Give each utterance an id of its own."
        )
    try:
        (name + utterance.text + utterance.speaker).encode()
    except UnicodeEncodeError:
        raise HarkenError(
            f"the name or text of {name!r} is not valid Unicode. Rename the file, or set "
            "PYTHONUTF8=1 if its name is UTF-8."
        ) from None
    check_id(name)


def check_id(name: str) -> None:
    if (
        not is_safe_id(name)
        or max(map(len, name.encode(errors="replace").split(b"/"))) > LONGEST_NAME
    ):
        raise HarkenError(
            f"the id {name[:300]!r} cannot name a file inside an output folder. Use a short "
            "relative name without '..', backslashes or control characters."
        )


def _list(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    if not path.exists():
        raise HarkenError(f"{path} does not exist.")
    if path.is_dir():
        return read_folder(path, reading, _list)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".jsonl", ".ndjson", ".json") or _is_wenet_list(path):
        entries = read_json_entries(path, reading)
        if (first := next(entries, None)) is None:
            return iter(())
        reader = read_lhotse if is_lhotse(first[1]) else read_manifest_entries
        return reader(path, chain([first], entries), reading)
    if suffix in _READERS:
        return _READERS[suffix](path, reading)
    if suffix not in AUDIO_SUFFIXES and path.is_file():
        if looks_like_text(head_of(path)) and (keyed := _as_keyed(path, reading)):
            return keyed
        _refuse_other_kinds(path)
    return read_files(path.parent, [path], reading)


def _is_wenet_list(path: Path) -> bool:
    return path.suffix == ".list" and head_of(path).startswith(b"{")


def _as_keyed(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]] | None:
    with suppress(HarkenError):  # it is no text after all
        return read_keyed(path, reading)
    return None


def _refuse_other_kinds(path: Path) -> None:
    head = head_of(path)
    kind = kind_of(head) or ("text" if looks_like_text(head) else None)
    if kind and not looks_like_audio(head):
        raise HarkenError(
            f"{path} is {kind}: neither audio, nor a list with a known extension. Give audio, a "
            "folder, or a .csv, .jsonl, .xlsx or .parquet list. Unpack an archive first."
        )
