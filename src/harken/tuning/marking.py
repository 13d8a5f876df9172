"""Setting what a recogniser heard against what was said."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from harken.data import Utterance
from harken.recognizer import SpeechRecognizer
from harken.scoring import Errors, count_errors


def with_guessed_texts(speech: Sequence[Utterance], heard: Mapping[str, str]) -> list[Utterance]:
    """What was heard stands for each transcript that is missing."""
    return [replace(u, text=u.text or heard.get(u.id, "")) for u in speech]


def errors_by_id(
    target: SpeechRecognizer, speech: Sequence[Utterance], heard: Mapping[str, str]
) -> list[tuple[str, Errors]]:
    """Of each utterance that was heard, by the target's text rules."""
    return [
        (u.id, count_errors(target.normalize_text(u.text), target.normalize_text(heard[u.id])))
        for u in speech
        if u.id in heard
    ]
