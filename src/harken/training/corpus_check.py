"""Listing every problem in a corpus, in one pass."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from harken.common.files import PathLike, user_path
from harken.common.messages import each_warning_once
from harken.common.moved import old_names_of
from harken.data import (
    Corpus,
    Speech,
    Utterance,
    read_utterances,
    require_reference_words,
    utterances_of,
    write_csv,
)
from harken.errors import HarkenError, abridge
from harken.runtime import Run, running, write_once, writing_to
from harken.runtime.progress import progress_bar
from harken.search import LanguageModel, Lexicon, read_arpa, vocabulary
from harken.search.alignable import too_long, too_short
from harken.search.unknown_words import UnknownWords

_CLIPPED_SHARE = 0.01
_AT_ONCE = 256
_FINDINGS = "check.csv"


class AudioCheck(NamedTuple):
    seconds: float = 0.0
    rate: int = 0
    problem: str = ""
    note: str = ""


class Findings:
    """A problem stops a command, loses an utterance or needs a guess. A note is worth a look."""

    def __init__(self) -> None:
        self.rows: dict[tuple[str, str], None] = {}
        self.summaries: list[str] = []  # a line for each part of the corpus

    @property
    def problems(self) -> list[str]:
        return [message for kind, message in self.rows if kind == "problem"]

    def listed(self) -> list[tuple[str, str]]:
        """Each kind and message, the problems first."""
        return sorted(self.rows, key=lambda row: row[0], reverse=True)

    def save(self, folder: Path) -> None:
        write_csv(folder / _FINDINGS, [{"kind": k, "message": m} for k, m in self.listed()])

    def problem(self, message: str) -> None:
        self.rows["problem", message] = None

    def note(self, message: str) -> None:
        self.rows["note", message] = None

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except HarkenError as error:
            self.problem(str(error))


def check(
    train: Speech | None = None,
    test: Speech | None = None,
    lexicon: PathLike | None = None,
    language_model: PathLike | None = None,
    *,
    needs_text: bool = True,
    channel: int | None = None,
    allow_commands: bool = False,
    out: PathLike | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> Findings:
    """Read every entry and every sample of a corpus, and list all that is wrong with it.

    Args:
        train: A `Corpus`, or the training speech: utterances, or the path of a list or folder.
        test, lexicon, language_model: The rest, unless `train` is a whole corpus.
        needs_text: False for `train` speech that is only to be recognised or enhanced.
        channel, allow_commands: As in `harken.data.read_utterances`.
        out: A folder that gets the list, as check.csv.
        progress: Whether to show how far it is.
        overwrite: As in `harken.train`.

    >>> _ = Path("train.csv").write_text("path,text\\ngone.wav,yes")
    >>> check("train.csv").problems
    ['train.csv:2: Cannot read gone.wav: No such file or directory.']
    """
    findings = Findings()

    def read(speech: Speech | None, needs_text: bool) -> list[Utterance]:
        with findings.catching():
            if isinstance(speech, str | os.PathLike):
                return read_utterances(
                    speech, needs_text, channel, allow_commands, findings.problem, uses_text=True
                )
            return [] if speech is None else utterances_of(speech)
        return []

    with writing_to(out, overwrite, [_FINDINGS]):
        with running(0, "cpu", progress) as run, each_warning_once(show=False) as said:
            corpus = train
            if not isinstance(corpus, Corpus):
                listed, ngrams = (
                    user_path(own) if own else None for own in (lexicon, language_model)
                )
                corpus = Corpus(read(train, needs_text), read(test, True), listed, ngrams)
            for part in (corpus.train if needs_text else [], corpus.test):
                with findings.catching():
                    require_reference_words(part)
            known = _check_words(corpus, findings)
            parts = {"train" if needs_text else "input": corpus.train, "test": corpus.test}
            findings.summaries = [
                _check_audio(name, own, known, findings, run) for name, own in parts.items() if own
            ]
        for warning in said:
            findings.note(warning)
        _check_overlap(corpus, findings)
        write_once(out, findings.save)
    return findings


def _check_words(corpus: Corpus, findings: Findings) -> Lexicon:
    lexicon: Lexicon | None = None
    model: LanguageModel | None = None
    with findings.catching():
        lexicon = Lexicon.read(corpus.lexicon, findings.problem) if corpus.lexicon else None
    with findings.catching():
        model = read_arpa(corpus.language_model, lexicon) if corpus.language_model else None
    given = lexicon or Lexicon()
    trained, tested = (
        Counter(word for u in part for word in given.keys(u.text))
        for part in (corpus.train, corpus.test)
    )
    if lexicon and (unknown := UnknownWords(lexicon, corpus.train)).counts:
        findings.problem(unknown.describe(most=len(unknown.counts)))
    known = {*trained, *given.pronunciations}
    if model:
        with findings.catching():
            known = set(vocabulary(lexicon or Lexicon.spelled([*trained, *tested]), model))
    if known and (unheard := {w: n for w, n in tested.items() if w not in known}):
        findings.note(f"Test words that cannot be recognised: {_counted(unheard)}.")
    return given


def _counted(words: dict[str, int]) -> str:
    return ", ".join(f"{word} ({count})" for word, count in Counter(words).most_common())


def _check_audio(
    name: str,
    utterances: Sequence[Utterance],
    lexicon: Lexicon,
    findings: Findings,
    run: Run,
) -> str:
    transcribed, seconds, rates = any(u.text for u in utterances), 0.0, Counter[int]()
    with progress_bar(f"Checking {name}", len(utterances), run.progress) as advance:
        for utterance, checked in zip(utterances, _check_recordings(utterances), strict=True):
            # Why a file cannot be read is told with its name.
            place = utterance.place if checked.rate else utterance.origin or utterance.id
            if checked.rate and transcribed:
                checked = _with_transcript(
                    checked, utterance.text, lexicon, trained_on=name == "train"
                )
            for report, message in (
                (findings.problem, checked.problem),
                (findings.note, checked.note),
            ):
                if message:
                    report(f"{place}: {message}")
            seconds += checked.seconds
            rates[checked.rate] += 1
            advance("")
    del rates[0]
    speakers = len({utterance.speaker for utterance in utterances} - {""})
    return (
        f"{name}: {len(utterances)} utterance(s), {speakers} speaker(s), {seconds / 60:.1f} min, "
        f"at {abridge(f'{rate} Hz ({n})' for rate, n in rates.most_common()) or 'no rate'}"
    )


def _check_recordings(utterances: Sequence[Utterance]) -> Iterator[AudioCheck]:
    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        for first in range(0, len(utterances), _AT_ONCE):
            yield from pool.map(_check_recording, utterances[first : first + _AT_ONCE])


def _check_recording(utterance: Utterance) -> AudioCheck:
    try:
        samples = utterance.audio.read(rate := utterance.audio.native_rate())
    except HarkenError as error:
        return AudioCheck(problem=str(error))
    checked, listed = (
        AudioCheck(len(samples) / rate, rate),
        getattr(utterance.audio, "duration", None),
    )
    if not len(samples):
        return checked._replace(problem="it has no samples.")
    if not samples.any():
        return checked._replace(note="it is digital silence.")
    if listed and listed > checked.seconds + 0.1:
        return checked._replace(
            note=f"only {checked.seconds:.2f} s of its {listed:g} s are in the file."
        )
    clipped = np.count_nonzero((samples > 0.999) | (samples < -0.999)) / len(samples)
    return checked._replace(
        note=f"{clipped:.0%} of it is clipped." if clipped > _CLIPPED_SHARE else ""
    )


def _with_transcript(
    checked: AudioCheck, text: str, lexicon: Lexicon, trained_on: bool
) -> AudioCheck:
    problem = too_long(checked.seconds, text, lexicon) if trained_on else ""
    if problem := too_short(checked.seconds, text, lexicon) or problem:
        return checked._replace(problem=checked.problem or problem)
    return checked if lexicon.keys(text) else checked._replace(note="its transcript is empty.")


def _check_overlap(corpus: Corpus, findings: Findings) -> None:
    if both := sorted({u.speaker for u in corpus.train} & {u.speaker for u in corpus.test} - {""}):
        findings.note(f"These speakers are in both training and test: {abridge(both)}.")
    trained = {utterance.audio for utterance in corpus.train}
    if both := [utterance.id for utterance in corpus.test if utterance.audio in trained]:
        findings.note(f"This test audio is also trained on: {abridge(both)}.")


__getattr__ = old_names_of(__name__)
