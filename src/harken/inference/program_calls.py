"""Decoding with an outside program, whose calls are costly and may fail."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from harken import functional as F
from harken.common.messages import unfinished_work
from harken.data import Utterance
from harken.data.pieces import PieceOf
from harken.errors import HarkenError, skip
from harken.recognizer import Program, SpeechRecognizer
from harken.recognizer.program import ANSWERS
from harken.runtime import write_once
from harken.runtime.progress import duration
from harken.runtime.run import current_processes

# A program that fails so often before it has ever answered is taken to be broken.
_MOST_FAILURES_AT_FIRST = 20


class ProgramCalls:
    """A call that fails costs only its own recording, unless the work is `strict`."""

    def __init__(self, program: Program, strict: bool) -> None:
        self.program, self.strict = program, strict
        self._failures: list[tuple[Utterance, Exception]] = []

    def texts(self, utterances: Sequence[Utterance], signal: F.Signal) -> dict[str, str]:
        """By id, of those that it decoded."""
        found = list(zip(utterances, self.program.attempts(signal), strict=True))
        self._failures += [(u, own) for u, own in found if isinstance(own, Exception)]
        if self.strict or self.program.cache.known or len(self._failures) > _MOST_FAILURES_AT_FIRST:
            self.report()
        return {u.id: own for u, own in found if isinstance(own, str)}

    def report(self) -> None:
        """Name the recordings that failed. If the program has never answered, that is an error."""
        failures, self._failures = self._failures, []
        for utterance, error in failures:
            place, is_ours = _place(utterance), isinstance(error, HarkenError)
            if self.strict or not self.program.cache.known:
                error.add_note(f"The recogniser was decoding {place}.")
                raise HarkenError(f"{place}: {error}") if is_ours else error
            cause = str(error) if is_ours else f"The recogniser raised {error!r}"
            skip(f"{place}: {cause.rstrip('.: ')}.")


def keeping_answers(recognizer: SpeechRecognizer, out: Path | None) -> AbstractContextManager[None]:
    """Inside, a program's hypotheses outlive an interruption."""
    if isinstance(recognizer, Program):
        return recognizer.keeping_answers(out and out / ANSWERS)
    return nullcontext()


def is_known_by_name(recognizer: SpeechRecognizer) -> bool:
    """A function that was handed over in Python may hold any model, so its answers are not kept."""
    return ":" in recognizer.reference.get("name", "") or recognizer.reference["kind"] != "python"


@contextmanager
def resuming_calls(recognizer: SpeechRecognizer, out: Path | None) -> Iterator[None]:
    """The answers stay until a run leaves nothing undone."""
    if not (out and isinstance(recognizer, Program) and is_known_by_name(recognizer)):
        yield
        return
    with keeping_answers(recognizer, out), unfinished_work() as failures:
        yield
    if not current_processes().gather(failures[:1]):
        write_once(out / ANSWERS, lambda path: path.unlink(missing_ok=True))


def _place(utterance: Utterance) -> str:
    if isinstance(audio := utterance.audio, PieceOf):
        start, end = map(duration, audio.piece.place(0, audio.seconds()))
        return f"{utterance.origin or utterance.id}, from {start} to {end}"
    return utterance.place
