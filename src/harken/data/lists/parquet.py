"""Parquet tables, which may hold the audio itself, as Hugging Face's do."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harken.common.extras import require
from harken.data.corpus import Utterance
from harken.data.lists.entries import Reading
from harken.data.lists.fields import find_columns
from harken.data.lists.rows import Rows
from harken.data.lists.unpacked_audio import EmbeddedAudio
from harken.errors import HarkenError, abridge


def read_parquet(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    rows = Rows(path, reading)
    for number, row in enumerate(_rows(path)):
        if number == 0 and "audio" not in find_columns(row):
            raise HarkenError(
                f"{path} has no column of audio, named audio or path. It has: {abridge(row)}."
            )
        for heading, cell in row.items():
            content = cell.get("bytes") if isinstance(cell, dict) else cell
            if isinstance(content, bytes) and "audio" in find_columns([heading]):
                row[heading] = EmbeddedAudio(path, heading, number)
        with reading.entry(place := f"{path}, row {number + 1}"):
            yield place, rows.utterance(row)


def _rows(path: Path) -> Iterator[dict[str, Any]]:
    arrow = require("pyarrow", "parquet")
    try:
        with require("pyarrow.parquet", "parquet").ParquetFile(path) as table:
            for batch in table.iter_batches(64):
                yield from batch.to_pylist()
    except (arrow.ArrowException, OSError) as error:
        raise HarkenError(f"{path} is damaged, or is not Parquet: {error}") from error
