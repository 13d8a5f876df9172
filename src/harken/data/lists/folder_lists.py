"""Whether a folder is read by a list that it holds, or by its files."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from harken.audio import AudioFile, audio_files_in
from harken.data.corpus import Utterance
from harken.data.lists.entries import Reading
from harken.data.lists.folders import read_files
from harken.data.lists.kaldi import read_kaldi
from harken.data.text.caption_formats import is_whisper_table
from harken.errors import HarkenError, abridge, warn

Listed = tuple[str, Utterance]
ListReader = Callable[[Path, Reading], Iterator[Listed]]
_LISTS = ("*.[ct]sv", "*.jsonl", "*.jsonl.gz", "*.fileids", "etc/*.fileids")
# Looked for only where there is none of the above.
_OTHER_LISTS = (
    "*.xlsx",
    "*.parquet",
    "*/metadata.*",
    "*/*.parquet",
    "*manifest*.json",
    "data.list",
)
_SHARD = re.compile(r"-\d{5}-of-\d{5}.*")
_TRIED_ROWS, _ROUNDING = 1000, 0.01


def read_folder(folder: Path, reading: Reading, read_list: ListReader) -> Iterator[Listed]:
    if (folder / "wav.scp").is_file():
        return read_kaldi(folder / "wav.scp", reading)
    files = audio_files_in(folder)
    lists = _lists_in(folder, _LISTS) or _lists_in(folder, _OTHER_LISTS)
    if all(map(is_whisper_table, lists)) or (files and _is_transcribed(folder, files[0])):
        return read_files(folder, files, reading)
    if files and not reading.needs_text:
        # The folder may also hold a table of something else.
        lists = [path for path in lists if _names_any(path, files, read_list)]
        return _listed_or_not(folder, lists, files, reading, read_list)
    listed = _read_one(folder, lists, reading, read_list)
    _pass_over(_unlisted(files, listed), lists[0])
    return iter(listed)


def _pass_over(unlisted: list[Path], listing: Path) -> None:
    if unlisted:
        warn(f"Passed over audio that {listing} does not list: {abridge(map(str, unlisted))}.")


def _read_one(
    folder: Path, lists: list[Path], reading: Reading, read_list: ListReader
) -> list[Listed]:
    """The shards of a table count as one list."""
    if len({path.with_name(_SHARD.sub("", path.name)) for path in lists}) > 1:
        raise HarkenError(f"Give one of the lists in {folder}: {abridge(map(str, lists))}.")
    return [row for path in lists for row in read_list(path, reading)]


def _listed_or_not(
    folder: Path, lists: list[Path], files: list[Path], reading: Reading, read_list: ListReader
) -> Iterator[Listed]:
    """For work that can do without transcripts. No fault in a list stops it."""
    try:
        with warnings.catch_warnings(action=None if reading.wants_text else "ignore"):
            listed = _read_one(folder, lists, reading, read_list)
    except HarkenError as error:
        listed = []
        if reading.wants_text:
            warn(f"The audio in {folder} is taken without a list. {error}")
    if not reading.wants_text:  # recordings are transcribed and enhanced whole
        listed = list({own.id: (place, own) for place, own in listed if _is_whole(own)}.values())
    unlisted, ids = _unlisted(files, listed), {utterance.id for _, utterance in listed}
    yield from listed
    if listed and reading.wants_text and not reading.unlisted_too:
        _pass_over(unlisted, lists[0])
        return
    for place, own in read_files(folder, unlisted, reading):
        yield place, replace(own, id=own.id + Path(place).suffix) if own.id in ids else own


def _is_whole(utterance: Utterance) -> bool:
    audio = utterance.audio
    if isinstance(audio, AudioFile) and not audio.offset and audio.channel is None:
        with suppress(HarkenError):
            seconds = replace(audio, duration=None).seconds() if audio.duration else 0
            return audio.path.exists() and (audio.duration or math.inf) > seconds - _ROUNDING
    return False


def _unlisted(files: list[Path], listed: list[Listed]) -> list[Path]:
    paths = (own.audio.path for _, own in listed if isinstance(own.audio, AudioFile))
    known = set(map(os.path.abspath, paths))
    return [file for file in files if os.path.abspath(file) not in known]  # noqa: PTH100


def _names_any(path: Path, files: list[Path], read_list: ListReader) -> bool:
    with suppress(HarkenError), warnings.catch_warnings(action="ignore"):
        first = list(islice(read_list(path, Reading(report=lambda _: None)), _TRIED_ROWS))
        return len(_unlisted(files, first)) < len(files)
    return False


def _lists_in(folder: Path, patterns: tuple[str, ...]) -> list[Path]:
    """Without hidden files, and the lock that Excel keeps beside an open workbook."""
    paths = {path for pattern in patterns for path in folder.glob(pattern)}
    return sorted(path for path in paths if not path.name.startswith((".", "~$")))


def _is_transcribed(folder: Path, file: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return any(read_files(folder, [file], Reading(True, report=lambda _: None)))
