"""Finding the audio below a folder."""

import os
from collections import deque
from pathlib import Path

from harken.common.file_kinds import head_of, looks_like_audio
from harken.errors import abridge, warn

_SOUND = (
    "aac ac3 aif aifc aiff amr ape au awb caf flac gsm m4a m4b mka mp2 mp3 mpga nist oga ogg opus "
    "rf64 snd sph spx w64 wav wave weba wma wv"
)
_VIDEO = "3g2 3ga 3gp 3gpp avi flv m4v mkv mov mp4 mpeg mpg ogv webm wmv"
AUDIO_SUFFIXES = frozenset(f".{name}" for name in f"{_SOUND} {_VIDEO}".split())
_HEADERLESS = {".raw", ".pcm", ".ul", ".al", ".ulaw", ".alaw", ".sln", ".vox", ".g722", ".g729"}
# A corpus has one of these for each recording, and opening them all would be slow.
_LABELS = {".txt", ".lab", ".textgrid", ".json", ".phn", ".wrd", ".npy"}


def audio_files_in(folder: Path) -> list[Path]:
    """The audio files at any depth, through links too. What is passed over is named."""
    found, passed_over = [], []
    seen: dict[Path, Path] = {}
    waiting = deque([folder])
    while waiting:
        current = waiting.popleft()
        if (first := seen.setdefault(current.resolve(), current)) != current:
            if first not in current.parents:  # a loop leads to nothing new
                passed_over.append(f"{current} (the same folder as {first})")
            continue
        try:
            entries = sorted(os.scandir(current), key=lambda entry: entry.name)
        except OSError as error:
            passed_over.append(f"{current} ({error.strerror})")
            continue
        for entry in entries:
            path = current / entry.name
            is_folder = os.path.isdir(path) if entry.is_symlink() else entry.is_dir()  # noqa: PTH112
            if entry.name.startswith("."):
                if _hides_audio(path, is_folder):
                    passed_over.append(f"{path} (hidden)")
            elif is_folder and entry.is_symlink():
                waiting.append(path)  # last, so that a folder is known by its real name
            elif is_folder:
                waiting.appendleft(path)
            elif path.suffix.lower() in AUDIO_SUFFIXES:
                found.append(path)
            elif reason := _suspicion(path):
                passed_over.append(f"{path} ({reason})")
    if passed_over:
        warn(
            f"Passed over what may be audio: {abridge(sorted(passed_over))}. To have it read, "
            "rename or convert it, or name it in a list."
        )
    return sorted(found)


def _hides_audio(path: Path, is_folder: bool) -> bool:
    """macOS leaves a `._NAME` beside each file, which holds no sound."""
    names = (n for _, _, names in os.walk(path) for n in names) if is_folder else [path.name]
    return any(Path(n).suffix.lower() in AUDIO_SUFFIXES and not n.startswith("._") for n in names)


def _suspicion(path: Path) -> str | None:
    if path.suffix.lower() in _LABELS:
        return None
    if path.suffix.lower() in _HEADERLESS:
        return "no header to give its rate"
    try:
        path.stat()
        return "unknown extension" if path.is_file() and looks_like_audio(head_of(path)) else None
    except OSError as error:
        return error.strerror
