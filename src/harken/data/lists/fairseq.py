"""fairseq's manifests for wav2vec 2.0: a folder, then each file with its length in samples."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from harken.audio import AudioFile
from harken.data.corpus import Utterance
from harken.data.lists.entries import Reading, default_id, locate, speaker_by_folder
from harken.data.text.textfile import read_lines
from harken.errors import HarkenError

Lines = list[tuple[int, str]]


def is_fairseq(path: Path, lines: Lines) -> bool:
    if len(lines) < 2 or "\t" in lines[0][1] or not re.fullmatch(r".+\.\w+\t\d+", lines[1][1]):
        return False
    return lines[0][1].startswith("/") or os.path.isdir(_root(path, lines))  # noqa: PTH112


def read_fairseq(path: Path, lines: Lines, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """The transcripts are in the .wrd file beside it, line for line."""
    root, words = _root(path, lines), path.with_suffix(".wrd")
    texts = dict(read_lines(words)) if words.is_file() else {}
    if (texts or reading.needs_text) and max(texts, default=0) != len(lines) - 1:
        raise HarkenError(f"{words} needs a line for each of the {len(lines) - 1} files in {path}.")
    for row, (number, line) in enumerate(lines[1:], 1):
        with reading.entry(place := f"{path}:{number}"):
            audio = AudioFile(locate(line.rpartition("\t")[0], root))
            speaker = speaker_by_folder(audio.path, root)
            yield place, Utterance(default_id(audio, root), audio, texts.get(row, ""), speaker)


def _root(path: Path, lines: Lines) -> Path:
    return locate(lines[0][1].strip(), path.parent, Path())
