"""lhotse's manifests of cuts, supervisions and recordings. lhotse itself is not needed."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from harken.audio import AudioFile, Recording
from harken.common.options import checked
from harken.data.corpus import Utterance
from harken.data.lists.command_audio import CommandAudio, require_consent
from harken.data.lists.entries import NoTranscript, Reading, locate
from harken.data.lists.fields import find_columns
from harken.data.lists.manifest import read_json_entries
from harken.errors import HarkenError


def is_lhotse(entry: Any) -> bool:
    marks = {"supervisions", "tracks", "recording_id", "sources"}
    return (
        isinstance(entry, dict)
        and bool(marks & entry.keys())
        and "audio" not in find_columns(entry)
    )


def read_lhotse(
    path: Path, entries: Iterator[tuple[str, Any]], reading: Reading
) -> Iterator[tuple[str, Utterance]]:
    """Supervisions and recordings find each other by lhotse's names for their files."""
    place, first = next(entries)
    entries, recordings = chain([(place, first)], entries), {}
    if "sources" in first and (supervisions := _twin(path, "recordings", "supervisions")):
        recordings, entries = _by_id(entries), read_json_entries(supervisions, reading)
    elif "recording_id" in first:
        if not (listed := _twin(path, "supervisions", "recordings")):
            raise HarkenError(
                f"{path} needs its recordings beside it, in a file of the same name with "
                "'recordings' for 'supervisions'. Or give a manifest of cuts."
            )
        recordings = _by_id(read_json_entries(listed, reading))
    for place, entry in entries:
        with reading.entry(place):
            try:
                found = list(_utterances(entry, recordings, path.parent, reading))
            except (LookupError, TypeError, AttributeError) as error:
                raise HarkenError(
                    f"this is not an entry as lhotse writes it ({error!r})."
                ) from None
            yield from ((place, utterance) for utterance in found)


def _by_id(entries: Iterator[tuple[str, Any]]) -> dict[str, Any]:
    return {str(entry.get("id")): entry for _, entry in entries if is_lhotse(entry)}


def _twin(path: Path, own: str, other: str) -> Path | None:
    twin = path.with_name(other.join(path.name.rsplit(own, 1)))
    return twin if twin != path and twin.is_file() else None


def _utterances(
    entry: Any, recordings: dict[str, Any], folder: Path, reading: Reading
) -> Iterator[Utterance]:
    def utterance(extent: Any, labels: Any, recording: Any, origin: float = 0.0) -> Utterance:
        if reading.needs_text and labels.get("text") is None:
            raise NoTranscript(f"{extent['id']} has no supervision with a text.")
        start = max(0.0, origin + checked("start", extent.get("start", 0), float, -1e9, 1e9))
        duration = checked("duration", extent["duration"], float, 0, 1e9)
        audio = _audio(recording, start, duration, extent.get("channel"), folder, reading)
        text, speaker = (str(labels.get(key) or "") for key in ("text", "speaker"))
        return Utterance(str(extent["id"]), audio, text, speaker)

    if "sources" in entry:
        yield utterance(entry, {}, entry)
    elif "recording_id" in entry:
        if entry["recording_id"] not in recordings:
            raise HarkenError(f"there is no recording {entry['recording_id']!r}.")
        yield utterance(entry, entry, recordings[entry["recording_id"]])
    elif "recording" not in entry:
        raise HarkenError("a mixed or padded cut, or one without audio: use lhotse's save_audios.")
    elif len(labels := entry["supervisions"]) < 2:
        yield utterance(entry, labels[0] if labels else {}, entry["recording"])
    else:
        yield from (utterance(own, own, entry["recording"], entry["start"]) for own in labels)


def _audio(
    recording: Any, start: float, duration: float, channels: Any, folder: Path, reading: Reading
) -> Recording:
    if any(transform["name"] != "Resample" for transform in recording.get("transforms") or ()):
        raise HarkenError("the recording has transforms. Apply them with lhotse's save_audios.")
    wanted = {channels} if isinstance(channels, int) else set(channels or ())
    sources = [s for s in recording["sources"] if wanted <= set(s["channels"])]
    if len(sources) != 1:
        raise HarkenError("the channels lie in several files. Choose one with lhotse's to_mono.")
    (source,) = sources
    chosen = tuple(n for n, channel in enumerate(source["channels"]) if channel in wanted)
    some = 0 < len(chosen) < len(source["channels"])
    extent = (start, duration, (chosen if len(chosen) > 1 else chosen[0]) if some else None)
    name = checked("source", source["source"], str)
    if source["type"] == "command":
        require_consent(name, reading)
        return CommandAudio(name, *extent)
    if source["type"] != "file":
        raise HarkenError(f"a source of type {source['type']!r} is not read. Save it as a file.")
    return AudioFile(locate(name, folder, Path()), *extent)
