"""Going on with transcripts whose words a recogniser's lexicon lacks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from harken.common.files import PathLike
from harken.data import Utterance
from harken.recognizer import Recognizer, SpeechRecognizer
from harken.runtime import write_once


@contextmanager
def unknown_words_of(
    recognizer: SpeechRecognizer, speech: Sequence[Utterance], out: PathLike | None
) -> Iterator[None]:
    """They are announced before the work, and listed in `out` after it."""
    if not isinstance(recognizer, Recognizer):
        yield
        return
    unknown = recognizer.guesser.announce(speech)
    yield
    write_once(out, partial(recognizer.guesser.write, unknown))
