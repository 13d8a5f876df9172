"""LJSpeech's list, which has no header: id, transcript, and that with its numbers in words."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harken.audio import AUDIO_SUFFIXES, AudioFile
from harken.data.corpus import Utterance
from harken.data.lists.doubts import is_totals_row, pass_over_totals
from harken.data.lists.entries import Reading, default_id, locate
from harken.data.lists.text_cells import words_in_cell
from harken.data.text.words import word_keys
from harken.errors import HarkenError


def names_audio(cells: list[str], folder: Path) -> bool:
    return len(cells) > 1 and os.path.isfile(_audio(cells[0].strip() or "?", folder))  # noqa: PTH113


def read_ljspeech(
    path: Path, rows: Iterator[tuple[int, list[str]]], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    started = False
    for number, cells in rows:
        name, *texts = (cell.strip() for cell in cells)
        # Above the list, a row of one cell is a title.
        if (started := started or any(texts)) and (name or any(texts)):
            with reading.entry(place := f"{path}:{number}"):
                if is_totals_row(cells, name) and not names_audio(cells, path.parent):
                    pass_over_totals(place)
                    continue
                own = _utterance(name, texts, path.parent)
                yield place, replace(own, text=words_in_cell(own.text, path, reading))


def _utterance(name: str, texts: list[str], folder: Path) -> Utterance:
    while len(texts) > 2 and not texts[-1]:
        texts.pop()
    audio, speaker = AudioFile(_audio(name, folder)), ""
    if _is_file_name(name):  # as in lists for speech synthesis, which may number the speaker
        name = default_id(audio, folder)
        if len(texts) == 2 and (speaker := next(filter(str.isdecimal, texts), "")):
            texts.remove(speaker)
    if not (len(texts) == 1 or (len(texts) == 2 and _may_be_normalised(*texts))):
        raise HarkenError(
            "without a header, a row is 'id|text' or 'id|text|normalised text'. For anything "
            "else, start the list with a header such as 'path|speaker|text'."
        )
    return Utterance(name, audio, texts[-1] or texts[0], speaker)


def _may_be_normalised(written: str, spoken: str) -> bool:
    """Two cells with nothing in common are rather a transcript and something else."""
    if not (written and spoken) or any(map(str.isdigit, written)):
        return True
    return not set(word_keys(written)).isdisjoint(word_keys(spoken))


def _is_file_name(name: str) -> bool:
    return Path(name).suffix.lower() in AUDIO_SUFFIXES


def _audio(name: str, folder: Path) -> Path:
    if _is_file_name(name):
        return locate(name, folder, folder / "wavs")
    paths = [locate(name + end, folder / "wavs", folder) for end in (".wav", ".flac", ".mp3")]
    return next(filter(os.path.isfile, paths), paths[0])
