"""Telling the user when a recogniser may have found the wrong language."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from harken.data.text.languages import language_of
from harken.errors import abridge, warn
from harken.recognizer.hypothesis import Hypothesis

# A text is too easily taken for another language of its group.
_ALIKE = (
    {"zh", "yue", "wuu"},
    {"hi", "sa", "mr", "ne"},
    {"id", "ms"},
    {"bs", "hr", "sr"},
    {"da", "nb", "nn", "no"},
    {"ar", "ary", "arz"},
)


def check_languages(
    decoded: Mapping[str, Sequence[Hypothesis]], transcripts: Iterable[str] = ()
) -> None:
    """Warn if the languages that were found differ, from each other or from the transcripts'."""
    found = [(name, p.language) for name, own in decoded.items() for p in own if p.language]
    if not found:
        return
    counts, written = Counter(language for _, language in found), language_of(transcripts)
    alike = next((group for group in _ALIKE if written in group), {written})
    agreeing = [language for language, _ in counts.most_common() if language in alike]
    expected = agreeing[0] if agreeing else written or counts.most_common(1)[0][0]
    if odd := dict.fromkeys(name for name, language in found if language != expected):
        shares = ", ".join(f"{language} for {count}" for language, count in counts.most_common())
        of_transcripts = f", and the transcripts look like {written}" * bool(written)
        warn(
            f"The recogniser found the language {shares} of {len(found)} clips or pieces"
            f"{of_transcripts}. See {abridge(odd, 3)}. If all the speech is in one language, give "
            f"it, as in language={expected}."
        )
