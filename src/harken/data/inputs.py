"""From the path that a user gives to a list of utterances."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from harken.data.audio import AudioFile, audio_files_in
from harken.data.command_audio import CommandAudio
from harken.data.corpus import Corpus, Utterance
from harken.data.lists.entries import Reading
from harken.data.lists.folders import read_files
from harken.data.lists.kaldi import read_kaldi
from harken.data.lists.lhotse import is_lhotse, read_lhotse
from harken.data.lists.manifest import read_json_entries, read_manifest
from harken.data.lists.sphinx import read_sphinx_lists
from harken.data.lists.spreadsheet import read_spreadsheet
from harken.errors import HarkenError, abridge, refuse
from harken.options import checked

# A file name has 255 bytes, of which extensions and the mark of a partial file take some.
_LONGEST_NAME = 230


def read_utterances(
    path: str | Path,
    needs_text: bool = False,
    channel: int | None = None,
    allow_commands: bool = False,
    report: Callable[[str], None] = refuse,
) -> list[Utterance]:
    """The utterances of an audio file, a folder, or any of the lists in docs/data.md.

    A bad entry raises an error, unless `report` takes its message instead.
    """
    path, channel = Path(path).expanduser(), checked("channel", channel, int | None, low=0)
    reading = Reading(needs_text, checked("allow_commands", allow_commands, bool), report)
    utterances: dict[str, Utterance] = {}
    places: dict[str, str] = {}
    for place, utterance in _list(path, reading):
        with reading.entry(place):
            _check(utterance, places)
            places[utterance.id] = place
            audio = utterance.audio
            is_the_file = isinstance(audio, AudioFile) and place == str(audio.path)
            if isinstance(audio, AudioFile | CommandAudio) and audio.channel is None:
                audio = replace(audio, channel=channel)
            utterances[utterance.id] = replace(
                utterance, audio=audio, origin="" if is_the_file else place
            )
    if not utterances:
        report(f"{path} holds no audio.")
    return list(utterances.values())


def load_files(
    train: str | None,
    test: str | None,
    lexicon: str | None,
    language_model: str | None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Corpus:
    """A corpus of the user's own. Any part may be missing."""
    return Corpus(
        read_utterances(train, True, channel, allow_commands) if train else [],
        read_utterances(test, True, channel, allow_commands) if test else [],
        Path(lexicon).expanduser() if lexicon else None,
        Path(language_model).expanduser() if language_model else None,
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
        raise HarkenError(f"the name or text of {name!r} is not valid Unicode.") from None
    if not is_safe_id(name) or max(map(len, name.encode().split(b"/"))) > _LONGEST_NAME:
        raise HarkenError(
            f"the id {name[:300]!r} cannot name a file inside an output folder. Use a short "
            "relative name without '..', backslashes or control characters."
        )


def _list(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    if not path.exists():
        raise HarkenError(f"{path} does not exist.")
    if path.is_dir():
        return _list_folder(path, reading)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".jsonl", ".json"):
        _, first = next(
            read_json_entries(path, replace(reading, report=lambda _: None)), ("", None)
        )
        if is_lhotse(first):
            return read_lhotse(path, first, reading)
        return read_manifest(path, reading.needs_text, reading)
    if suffix in (".csv", ".tsv", ".txt"):
        return read_spreadsheet(path, reading)
    if suffix == ".scp":
        return read_kaldi(path, reading)
    if suffix in (".fileids", ".transcription"):
        return read_sphinx_lists(path, reading)
    return read_files(path.parent, [path], reading)


def _list_folder(folder: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    if (folder / "wav.scp").is_file():
        return read_kaldi(folder / "wav.scp", reading)
    files = audio_files_in(folder)
    patterns = ("*.[ct]sv", "*.jsonl", "*.jsonl.gz", "*.fileids", "etc/*.fileids")
    lists = sorted(path for pattern in patterns for path in folder.glob(pattern))
    if lists and (not files or (reading.needs_text and not _is_transcribed(folder, files[0]))):
        if len(lists) == 1:
            return _list(lists[0], reading)
        raise HarkenError(f"Give one of the lists in {folder}: {abridge(map(str, lists))}.")
    return read_files(folder, files, reading)


def _is_transcribed(folder: Path, file: Path) -> bool:
    return any(read_files(folder, [file], Reading(True, report=lambda _: None)))
