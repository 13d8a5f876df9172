"""A recogniser's hypotheses in place of missing transcripts."""

from collections.abc import Sequence
from dataclasses import replace

from harken.data import Utterance
from harken.inference.decoding import adapts_itself, recognize_all
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run


def with_pseudo_labels(
    speech: Sequence[Utterance],
    teacher: SpeechRecognizer,
    references: Sequence[Utterance],
    run: Run,
) -> list[Utterance]:
    """Where `speech` has no transcript, it gets the hypothesis for the reference with its id.

    What cannot be read is left out.
    """
    missing = [utterance for utterance in speech if not utterance.text]
    # A model that normalises or adapts per speaker needs the speaker's other utterances too.
    key = "talker" if teacher.frontend.per_speaker or adapts_itself(teacher) else "id"
    needed = {getattr(utterance, key) for utterance in missing}
    first = {u.id: u for u in reversed(references) if not u.text and getattr(u, key) in needed}
    decoded = recognize_all(teacher, list(first.values())[::-1], run) if first else {}
    return [replace(u, text=u.text or decoded[u.id]) for u in speech if u.text or u.id in decoded]
