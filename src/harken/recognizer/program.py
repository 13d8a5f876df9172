"""Any function or program from audio to text. It has no gradient, and each call is costly."""

import hashlib
import inspect
import json
import os
import shlex
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from numpy import ndarray

from harken import functional as F
from harken.audio import wav_bytes
from harken.audio.writing import fitted_to_16_bits
from harken.common.digests import digest_of_code, digest_of_files, files_at
from harken.common.options import checked
from harken.common.programs import run_program, shut_down
from harken.common.renaming import Renamed
from harken.errors import HarkenError, warn
from harken.frontends import make_frontend, run_stages
from harken.frontends.cutting import Cutting
from harken.recognizer.base import SpeechRecognizer

T = TypeVar("T")
# The file in a job's folder that keeps the hypotheses so far.
ANSWERS = "checkpoint.answers"
_PLACEHOLDER = "{}"
# A command may take so many seconds, and so many more for each second of audio.
_PATIENCE, _PATIENCE_A_SECOND = 300, 30


class Program(SpeechRecognizer):
    """A recogniser that only recognises. Audio that it has decoded before is not sent again.

    Args:
        function: From (samples,) float32 NumPy audio to text. If it has a second parameter
            without a default, that gets the sample rate.
        sample_rate: Of the audio that it takes.
        workers: How many calls may run at once, in threads. Leave it at 1 unless the function is
            safe for that.

    >>> import torch
    >>> loudness = Program(lambda audio: "loud" if audio.max() > 0.5 else "soft")
    >>> loudness.transcribe(torch.ones(800)), loudness.transcribe(torch.ones(800)), loudness.calls
    ('loud', 'loud', 1)
    """

    cutting = Cutting(piece=15)  # a piece is all that tells when its words were said

    def __init__(
        self, function: Callable[..., str], sample_rate: int = 16000, workers: int = 1
    ) -> None:
        super().__init__()
        self.frontend = make_frontend(sample_rate=sample_rate)
        self.workers = checked("workers", workers, int, low=1, high=1024)
        self.cache = HypothesisCache(function, sample_rate)
        name = getattr(function, "__qualname__", type(function).__name__)
        self.reference = {"kind": "python", "name": name}

    @property
    def calls(self) -> int:
        """How often the function has been called, by this recogniser and its copies."""
        return self.cache.calls

    def shared_parts(self) -> tuple[object, ...]:
        return (self.cache,)

    def digest(self) -> str:
        """Of the program, its files and its options."""
        parts = digest_of_code(self.cache.function), self.cache.more, sorted(self.reference.items())
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def hypotheses(self, signal: F.Signal) -> list[str]:
        return self._each(self.cache.hypothesis, signal)

    def attempts(self, signal: F.Signal) -> list[str | Exception]:
        """As `hypotheses`, with the error in the place of each call that failed."""

        def attempt(samples: ndarray) -> str | Exception:
            try:
                return self.cache.hypothesis(samples)
            except Exception as error:  # the user's function may raise anything
                return error

        return self._each(attempt, signal)

    @contextmanager
    def keeping_answers(self, log: Path | None) -> Iterator[None]:
        """Inside, each hypothesis is also kept in that file, and those that it has are reused."""
        self.cache.keep_in(log, self.digest() if log else "")
        try:
            yield
        finally:
            self.cache.keep_in(None)

    def _each(self, call: Callable[[ndarray], T], signal: F.Signal) -> list[T]:
        wave, lengths, *_ = run_stages(self.stages(), signal)
        rows = [
            row[:n]
            for row, n in zip(wave.detach().cpu().float().numpy(), lengths.tolist(), strict=True)
        ]
        if self.workers == 1:
            return list(map(call, rows))
        pool, futures = ThreadPoolExecutor(self.workers), list[Future[T]]()
        try:
            futures += (pool.submit(call, row) for row in rows)
            return [future.result() for future in futures]
        finally:
            shut_down(pool, futures)

    answers = Renamed("cache")


class HypothesisCache:
    """A function's hypothesis for each audio. With a `log`, that outlives an interruption."""

    def __init__(self, function: Callable[..., str], sample_rate: int) -> None:
        self.function, self.known, self.calls = function, dict[str, str](), 0
        self.more = (sample_rate,) if _required_parameters(function) == 2 else ()
        self.log: Path | None = None
        self._lock, self._program = threading.Lock(), ""

    def keep_in(self, log: Path | None, program: str = "") -> None:
        """Each line names the `program` that gave it, and only that one's are used."""
        self.log, self._program, others = log, program, False
        for line in log.read_bytes().splitlines() if log and log.exists() else ():
            with suppress(ValueError):  # cut short
                *source, key, text = json.loads(line)
                if source == [program]:
                    self.known[key] = text
                others |= source != [program]
        if others:
            warn(f"{log} holds answers of another program, or version of it. They are not used.")

    def hypothesis(self, samples: ndarray) -> str:
        key = hashlib.sha256(samples.tobytes()).hexdigest()[:32]
        if len(samples) and key not in self.known:
            text = self.function(samples.copy(), *self.more)
            if not isinstance(text, str):
                raise HarkenError(f"The recogniser must return text, not {type(text).__name__}.")
            with self._lock:
                self.known[key], self.calls = " ".join(text.split()), self.calls + 1
                if self.log:
                    self.log.parent.mkdir(parents=True, exist_ok=True)
                    with self.log.open("a", encoding="utf-8") as file:
                        file.write("\n" + json.dumps([self._program, key, self.known[key]]))
        return self.known.get(key, "")


class Command:
    """A program that prints the words of a 16-bit WAV file. No shell is involved.

    The file's name takes the place of `{}` in the arguments, or else follows them.
    """

    def __init__(self, line: str) -> None:
        try:
            words = shlex.split(line)
        except ValueError as error:
            raise HarkenError(f"Cannot read the command {line!r}: {error}.") from error
        if not words or not (program := shutil.which(os.path.expanduser(words[0]))):  # noqa: PTH111
            raise HarkenError(f"The command {line!r} does not start with a program that is there.")
        placed = any(_PLACEHOLDER in word for word in words[1:])
        self.line, self.words = line, [program, *words[1:], *([] if placed else [_PLACEHOLDER])]

    def digest(self) -> str:
        """Of the arguments, and of the files and folders that they name."""
        names = (word.rpartition("=")[2] for word in self.words)
        files = (file for name in names if name.strip("./") for file in files_at(name))
        return f"{self.words[1:]} {digest_of_files(files)}"

    def __call__(self, samples: ndarray, sample_rate: int) -> str:
        patience = _PATIENCE + _PATIENCE_A_SECOND * len(samples) / sample_rate
        with tempfile.TemporaryDirectory(prefix="harken-") as folder:
            # Many programs read nothing but 16 bits.
            content = wav_bytes(fitted_to_16_bits(samples), sample_rate)
            (path := Path(folder, "audio.wav")).write_bytes(content)
            words = [
                self.words[0],
                *(word.replace(_PLACEHOLDER, str(path)) for word in self.words[1:]),
            ]
            try:
                done = run_program(words, timeout=patience)
            except (OSError, subprocess.TimeoutExpired) as error:
                raise HarkenError(f"The command {self.line!r} did not finish: {error}") from error
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())[-300:]
            raise HarkenError(
                f"The command {self.line!r} failed with status {done.returncode}: {said}"
            )
        return done.stdout.decode(errors="replace")


def _required_parameters(function: Callable[..., str]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
