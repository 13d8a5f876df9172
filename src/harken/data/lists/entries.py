"""What the readers of corpus lists have in common."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from harken.audio import AudioFile
from harken.common.files import user_path
from harken.errors import HarkenError, refuse

# A file name has 255 bytes, of which extensions and the mark of a partial file take some.
LONGEST_NAME = 230
_UNSAFE = re.compile(r"[\\\0-\x1f\udc80-\udcff]")
_KEPT_OF_A_LONG_NAME = 198  # which leaves room for a digest, a time and a channel


class NoTranscript(HarkenError):
    """An entry lacks its words, and is sound otherwise."""


@dataclass(frozen=True)
class Reading:
    """How to read a list. A bad entry goes to `report`, and is left out if that returns."""

    needs_text: bool = False
    allow_commands: bool = False
    report: Callable[[str], None] = refuse
    uses_text: bool = False
    untranscribed: Callable[[str], None] | None = None  # takes such entries, in place of `report`
    unlisted_too: bool = False
    # For each row that has a model's guess beside its transcript, whether the two differ.
    corrected: list[bool] = field(default_factory=list)

    @property
    def wants_text(self) -> bool:
        return self.needs_text or self.uses_text

    @contextmanager
    def entry(self, place: str) -> Iterator[None]:
        try:
            yield
        except NoTranscript as error:
            (self.untranscribed or self.report)(f"{place}: {error}")
        except HarkenError as error:
            self.report(f"{place}: {error}")


def locate(name: str, folder: Path, *elsewhere: Path) -> Path:
    """A relative name starts from `folder`, unless only another place has the file."""
    if "\0" in name or not name:
        raise HarkenError(f"{name!r} is not a file name.")
    given = user_path(name)
    if not elsewhere and "\\" not in name:
        return folder / given
    spellings = (given, Path(name.replace("\\", "/")))
    places = (base / spelling for spelling in spellings for base in (folder, *elsewhere))
    return next(filter(os.path.exists, places), folder / given)


def span(start: float, end: float) -> float:
    if end <= start:
        raise HarkenError(f"the end, {end:g} s, must lie after the start, {start:g} s.")
    return end - start


def id_of_name(name: str) -> str:
    """Any path below a folder as an id. What an id cannot hold is percent-encoded or cut."""

    def fitted(part: str) -> str:
        if len(content := part.encode(errors="surrogatepass")) <= LONGEST_NAME:
            return part
        kept = content[:_KEPT_OF_A_LONG_NAME].decode(errors="ignore")
        return f"{kept}-{hashlib.sha256(content).hexdigest()[:8]}"

    escaped = _UNSAFE.sub(lambda found: f"%{ord(found[0]) % 256:02X}", name)
    return "/".join(map(fitted, escaped.split("/")))


def speaker_by_folder(file: Path, root: Path) -> str:
    """The folder that holds it, or the one above where that is a chapter, as in 84/12/84_12_1."""
    folders = file.parts[len(root.parts) : -1] if file.is_relative_to(root) else ()
    if re.split("[_-]", file.stem)[:2] == list(folders[-2:]) and folders[1:]:
        return id_of_name(folders[-2])
    return id_of_name("/".join(folders))


def default_id(audio: AudioFile, folder: Path) -> str:
    """The path below the list's folder without its extension, and any offset and channel."""
    path = audio.path
    inside = path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts
    parts = path.relative_to(folder).parts if inside else path.resolve().parts[1:]
    stem = id_of_name(str(PurePosixPath(*parts)).removesuffix(path.suffix))
    stem += f"_{round(audio.offset * 1000):08d}" if audio.offset else ""
    return f"{stem}_ch{audio.channel}" if isinstance(audio.channel, int) and audio.channel else stem
