"""Carnegie Mellon's AN4 corpus: finding it, fetching it and checking it."""

import hashlib
import tarfile
import tempfile
import urllib.request
import zlib
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import IO, cast

from platformdirs import user_cache_path
from rich.console import Console

from harken.common.files import PathLike, user_path
from harken.data.corpus import Corpus
from harken.data.lists.sphinx import read_sphinx
from harken.errors import HarkenError

COMMIT = "b567d132f43304e70a2b2eca6077f22255311812"
URL = f"https://github.com/cmusphinx/an4/archive/{COMMIT}.tar.gz"
# Of the files and not the archive, whose bytes the server is free to change.
CONTENT_SHA256 = "373ea352b9bc8b16f14388b6f9540825133b961badb7ac93bbd83df747ddf1bf"

_LISTS = [
    f"an4_{part}.{kind}" for part in ("train", "test") for kind in ("fileids", "transcription")
]
_MAX_BYTES = 1 << 30


def load_an4(
    root: PathLike | None = None, url: str = URL, language_model: PathLike | None = "own"
) -> Corpus:
    """AN4 from `root`, or else from the user's cache, where it is downloaded on first use.

    Args:
        root: The folder that holds etc/ and wav/.
        url: Where to download it from.
        language_model: "own" is the corpus's, in which all words are equally likely. Or else an
            ARPA file, or None for one that training estimates from the transcripts.

    Returns:
        A corpus of 948 training and 130 test utterances, with its lexicon and language model.

    >>> load_an4("elsewhere")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    harken.errors.HarkenError: elsewhere is not a copy of AN4: ...
    """
    folder = user_path(root) if root else _cached(url)
    etc = folder / "etc"
    if not (etc / _LISTS[0]).is_file():
        raise HarkenError(
            f"{folder} is not a copy of AN4: it has no etc/{_LISTS[0]}. "
            "Point data.root at the folder that holds etc/ and wav/."
        )
    train, test = (
        read_sphinx(etc / f"an4_{part}.fileids", etc / f"an4_{part}.transcription", folder / "wav")
        for part in ("train", "test")
    )
    ngrams = etc / "an4.lm" if language_model == "own" else language_model
    return Corpus(train, test, etc / "an4.dic", user_path(ngrams) if ngrams else None)


def content_digest(folder: Path) -> str:
    """A SHA-256 of the names and bytes of every file of AN4 that harken reads."""
    files = [folder / "etc" / name for name in (*_LISTS, "an4.dic", "an4.lm")]
    files += folder.glob("wav/**/*.wav")
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(folder).as_posix() for file in files if file.is_file()):
        digest.update(name.encode() + hashlib.sha256((folder / name).read_bytes()).digest())
    return digest.hexdigest()


def _cached(url: str) -> Path:
    folder = user_cache_path("harken") / f"an4-{COMMIT[:12]}"
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    remedy = (
        f"Clone https://github.com/cmusphinx/an4 at commit {COMMIT} where there is a network, "
        "and pass its folder as data.root=DIR."
    )
    with tempfile.TemporaryDirectory(dir=folder.parent) as staging:
        unpacked = Path(staging, "an4")
        try:
            with (
                Console(stderr=True).status("Downloading AN4"),
                urllib.request.urlopen(url, timeout=30) as response,
            ):
                _unpack(response, unpacked)
        except (OSError, EOFError, HTTPException, tarfile.TarError, zlib.error) as error:
            raise HarkenError(f"Cannot download AN4 from {url}: {error}. {remedy}") from error
        if content_digest(unpacked) != CONTENT_SHA256:
            raise HarkenError(f"The download from {url} fails AN4's checksum. {remedy}")
        if not folder.is_dir():
            unpacked.rename(folder)
    return folder


def _unpack(stream: IO[bytes], folder: Path) -> None:
    """Write the archive's plain files, without their top folder, and nothing outside `folder`."""
    size = 0
    with tarfile.open(fileobj=stream, mode="r|gz") as archive:
        for member in archive:
            parts = PurePosixPath(member.name).parts[1:]
            if not member.isfile() or not parts or ".." in parts or "\\" in member.name:
                continue
            if (size := size + member.size) > _MAX_BYTES:
                raise tarfile.TarError("the archive is far larger than AN4")
            target = folder.joinpath(*parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(cast(IO[bytes], archive.extractfile(member)).read())
