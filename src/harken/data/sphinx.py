"""Corpora in Sphinx's layout: a list of file ids beside a list of transcriptions."""

import re
from pathlib import Path, PurePosixPath

from harken.data.audio import AudioFile
from harken.data.corpus import Utterance
from harken.data.textfile import read_lines
from harken.errors import HarkenError

_TRANSCRIPTION = re.compile(r"(.*?)\s*\(([^()]+)\)")


def read_sphinx(fileids: Path, transcription: Path, audio: Path) -> list[Utterance]:
    """The speaker is the folder that holds the file."""
    texts = {}
    for number, line in read_lines(transcription):
        if not (match := _TRANSCRIPTION.fullmatch(line)):
            raise HarkenError(f"{transcription}:{number}: the line must end in '(utterance id)'.")
        texts[PurePosixPath(match[2]).name] = match[1]
    utterances = []
    for number, line in read_lines(fileids):
        name = PurePosixPath(line.replace("\\", "/"))
        if name.name not in texts:
            raise HarkenError(f"{fileids}:{number}: {transcription} has no line for {name.name}.")
        file = AudioFile(audio / f"{name}.wav")
        utterances.append(Utterance(name.name, file, texts[name.name], name.parent.name))
    return utterances
