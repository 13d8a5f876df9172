"""The words of a plain transcript, without the names and times that meeting tools put in it."""

import re
from collections.abc import Sequence

from harken.data.text.speaker_names import Line, is_name, is_numbered_speaker, without_names

_CLOCK = r"[\[(]?\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d+)?[\])]?"
_TIME_FIRST = re.compile(rf"{_CLOCK}(?:\s*-\s*{_CLOCK})?(?:\s*[-:]?\s+(.*))?")
# "Ann Lee  0:03" and "[Ann Lee] 10:02:03" on a line of their own, or "Ann Lee (00:03): words".
_NAME_FIRST = re.compile(rf"\[?([^\[\]:]+?)\]?\s+{_CLOCK}(?::\s*(.*))?")
_FOOTER = re.compile(r"Transcribed by https?://\S+")


def spoken_words(lines: Sequence[str]) -> Line:
    """With the speaker, if all of it is by one."""
    if not any(":" in line or "\uff1a" in line for line in lines):
        return Line(" ".join(lines))
    stamped = [_without_time(line) for line in lines]
    speakers = set[str]()
    # One line that starts with a time of day may have been said.
    if sum(map(bool, stamped)) > 1 or (stamped[0] and lines[1:] and not stamped[0].said):
        speakers = {own.speaker for own in stamped if own}
        lines = [own.said if own else line for own, line in zip(stamped, lines, strict=True)]
        lines = [line for line in lines if line and not _FOOTER.fullmatch(line)]
    if lines[1:] or (lines and is_numbered_speaker(lines[0])):
        found = [own for (own,) in without_names([[line] for line in lines])]
        lines, speakers = [own.said for own in found], speakers | {own.speaker for own in found}
    speakers -= {""}
    return Line(" ".join(filter(None, lines)), speakers.pop() if len(speakers) == 1 else "")


def _without_time(line: str) -> Line | None:
    if found := _TIME_FIRST.fullmatch(line):
        return Line(found[1] or "")
    found = _NAME_FIRST.fullmatch(line[:2000]) if ":" in line[:80] else None
    if not (found and is_name(found[1])):
        return None
    return Line(line[found.start(2) :] if found[2] else "", found[1])
