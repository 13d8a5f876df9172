"""From the path that a user gives to a list of utterances."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from harken.data.audio import AudioFile, audio_files_in
from harken.data.corpus import Corpus, Utterance
from harken.data.manifest import read_manifest
from harken.errors import HarkenError


def read_utterances(path: str | Path, needs_text: bool = False) -> list[Utterance]:
    """The utterances of an audio file, a folder of them, or a JSON Lines manifest."""
    path = Path(path).expanduser()
    places: dict[str, str] = {}
    utterances = []
    for place, utterance in _list(path, needs_text):
        if utterance.id in places:
            raise HarkenError(
                f"{place}: the id {utterance.id!r} is already used at {places[utterance.id]}. "
                "Give each utterance an id of its own."
            )
        if not is_safe_id(utterance.id):
            raise HarkenError(
                f"{place}: the id {utterance.id!r} cannot name a file inside an output folder. "
                "Use a relative name without '..', backslashes or control characters."
            )
        places[utterance.id] = place
        utterances.append(utterance)
    if not utterances:
        raise HarkenError(f"{path} holds no audio.")
    return utterances


def load_files(
    train: str | None, test: str | None, lexicon: str | None, language_model: str | None
) -> Corpus:
    """A corpus of the user's own. Any part may be missing."""
    return Corpus(
        read_utterances(train, needs_text=True) if train else [],
        read_utterances(test, needs_text=True) if test else [],
        Path(lexicon).expanduser() if lexicon else None,
        Path(language_model).expanduser() if language_model else None,
    )


def is_safe_id(name: str) -> bool:
    parts = name.split("/")
    return "\\" not in name and min(name, default="") >= " " and not {"", ".", ".."} & set(parts)


def _list(path: Path, needs_text: bool) -> Iterator[tuple[str, Utterance]]:
    if not path.exists():
        raise HarkenError(f"{path} does not exist.")
    if path.name.lower().removesuffix(".gz").endswith((".jsonl", ".json")):
        return read_manifest(path, needs_text)
    if needs_text:
        raise HarkenError(f"{path} has no transcripts. Give a .jsonl manifest.")
    return (
        _name_files(path, audio_files_in(path))
        if path.is_dir()
        else _name_files(path.parent, [path])
    )


def _name_files(folder: Path, files: list[Path]) -> Iterator[tuple[str, Utterance]]:
    """An id is the path below the folder. It keeps its extension only to tell twins apart."""
    names = [file.relative_to(folder) for file in files]
    stems = Counter(name.with_suffix("").as_posix().casefold() for name in names)
    for file, name in zip(files, names, strict=True):
        stem = name.with_suffix("").as_posix()
        unique = stem if stems[stem.casefold()] == 1 else name.as_posix()
        speaker = name.parent.as_posix() if name.parent.parts else ""
        yield str(file), Utterance(unique, AudioFile(file), speaker=speaker)
