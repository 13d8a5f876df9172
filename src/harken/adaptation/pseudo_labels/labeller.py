"""A recogniser's guesses for clips, and how far each can be trusted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray

from harken.adaptation.pseudo_labels.clips import RATE
from harken.adaptation.pseudo_labels.ctc_guesses import VocabularyDecoder, scores_to_text
from harken.adaptation.pseudo_labels.languages import in_language, other_language
from harken.adaptation.pseudo_labels.packed_decoding import decode_clips, score_clips
from harken.adaptation.pseudo_labels.store import TranscriptStore
from harken.audio import resample
from harken.common.process_group import SINGLE_PROCESS
from harken.data import Utterance, read_batch, seeded, word_keys
from harken.data.text.scripts import split_at_breaks
from harken.data.text.words import cleaned
from harken.frontends.voice import speech_spans
from harken.recognizer import CtcRecognizer, SpeechRecognizer
from harken.runtime import Run
from harken.runtime.progress import progress_bar
from harken.scoring import Errors, errors_of

SILENT, FOREIGN = "holds no speech", "is in another language"
_SPEEDS = (90, 110)  # in percent
_CHUNK_SECONDS = 200.0
# Of the words on which two decodings differ, under half as many are right as of the others.
_DOUBTED_WEIGHT = 0.25
_STABLE_SHARE = 0.75
# A phrase that comes three times in a row, over so many characters, is a loop.
_REPEATED, _SHORTEST_LOOP = re.compile(r"(.{1,60}?)\1{2,}"), 30


class PseudoLabel(NamedTuple):
    clip: Utterance  # with the guess as its text
    problem: str = ""  # why it is not learned from
    # If it was decoded again at another speed: what changed, and a weight for each word.
    changes: Errors | None = None
    weights: tuple[float, ...] = ()

    @property
    def instability(self) -> float:
        return self.changes.errors / max(1, self.changes.words) if self.changes else 0.0


class Decodings(NamedTuple):
    """Of one clip, as they are kept: texts, or a CTC network's scores."""

    id: str
    problem: str = ""
    first: str | None = None
    again: str | None = None  # at another speed


@dataclass(frozen=True)
class PseudoLabeller:
    """`listener` is a multilingual Whisper, which finds clips that are not in the `language`."""

    language: str | None
    listener: SpeechRecognizer | None
    languages: TranscriptStore  # of what that has found
    run: Run

    def __call__(
        self,
        model: SpeechRecognizer,
        store: TranscriptStore,
        clips: Sequence[Utterance],
        twice: bool,
        limited: Run | None = None,
    ) -> tuple[list[PseudoLabel], int]:
        """In order, until the budget of `limited` is spent. It also gives how many were reached.

        Guesses that a model is to learn from itself are made `twice`, and with more care.
        """
        model, processes = in_language(model, self.language), self.run.processes
        model.half_precision_decoding, budget = True, limited and limited.budget
        # Under a budget, even a slow teacher must soon come to the end of a chunk.
        chunks = list(_chunks(clips, _CHUNK_SECONDS / (4 if self.run.budget else 1)))
        found, reached = list[Decodings](), 0
        with progress_bar("Labelling", len(clips), self.run.progress) as advance:
            for first in range(0, len(chunks), processes.size):
                together = chunks[first : first + processes.size]
                own = (self._decoded(model, store, c, twice) for c in processes.share(together))
                found += processes.gather(row for rows in own for row in rows)
                reached += (count := sum(map(len, together)))
                advance("", count)
                if budget and processes.broadcast(not budget.seconds_left):
                    break
        if twice and isinstance(model, CtcRecognizer):
            found = _in_words(model, found)
        by_id = {clip.id: clip for clip in clips}
        return [_label(model, by_id[own.id], own) for own in found], reached

    def _decoded(
        self, model: SpeechRecognizer, store: TranscriptStore, clips: list[Utterance], twice: bool
    ) -> Iterator[Decodings]:
        """Of each readable clip."""
        kept, wave, lengths = read_batch(sorted(clips, key=lambda u: (u.speaker, u.id)), RATE)
        waves = {u.id: w[:n].numpy() for u, w, n in zip(kept, wave, lengths.tolist(), strict=True)}
        for name, problem in self._screen(waves).items():
            del waves[name]
            yield Decodings(name, problem)
        alone = replace(self.run, processes=SINGLE_PROCESS, progress=False)
        decode = partial(_decode, model, store, alone, twice)
        first = decode(waves)
        again = decode(_at_other_speeds(waves)) if twice else {}
        for name, own in first.items():
            problem = "was not decoded, as the program failed" * (own is None)
            yield Decodings(name, problem, own, again.get(name))

    def _screen(self, waves: dict[str, ndarray]) -> dict[str, str]:
        """The problems of those that are not worth decoding."""
        problems = {
            name: SILENT
            for name, wave in waves.items()
            if not speech_spans(torch.from_numpy(wave).to(self.run.device), RATE, faint=True)
        }
        if (listener := self.listener) and (language := self.language):
            spoken = {name: wave for name, wave in waves.items() if name not in problems}
            found = self.languages.texts(
                list(spoken.values()),
                lambda new: [other_language(listener, w, language) for w in new],
            )
            odd = (name for name, own in zip(spoken, found, strict=True) if own)
            problems |= dict.fromkeys(odd, FOREIGN)
        return problems


def most_stable(labels: Sequence[PseudoLabel]) -> list[PseudoLabel]:
    """With a problem for those that changed most at another speed (Hu et al. 2024)."""
    measured = [label.instability for label in labels if label.changes and not label.problem]
    most = np.quantile(measured, _STABLE_SHARE, method="higher") if measured else 0
    return [
        own._replace(problem="has an unstable guess") if own.instability > most else own
        for own in labels
    ]


def word_weights(text: str, other: str) -> tuple[float, ...]:
    """For each word of the text, by whether another decoding has it too."""
    first, second = (
        ["".join(word_keys(word)) for word in split_at_breaks(cleaned(own))]
        for own in (text, other)
    )
    weights = [_DOUBTED_WEIGHT] * len(first)
    for start, _, size in SequenceMatcher(None, first, second, False).get_matching_blocks():
        weights[start : start + size] = [1.0] * size
    return tuple(weights)


def is_loop(text: str) -> bool:
    spoken = "".join(f"{word} " for word in word_keys(text))
    return any(len(found[0]) >= _SHORTEST_LOOP for found in _REPEATED.finditer(spoken))


def _in_words(model: CtcRecognizer, found: list[Decodings]) -> list[Decodings]:
    read = VocabularyDecoder(model, [own.first for own in found if own.first])
    return [
        own._replace(first=own.first and read(own.first), again=own.again and read(own.again))
        for own in found
    ]


def _label(model: SpeechRecognizer, clip: Utterance, found: Decodings) -> PseudoLabel:
    text, again = found.first or "", found.again
    clip = replace(clip, text=text)
    if (problem := found.problem or _problem_with(text)) or again is None:
        return PseudoLabel(clip, problem)
    return PseudoLabel(clip, "", errors_of(model, text, again), word_weights(text, again))


def _problem_with(text: str) -> str:
    if not word_keys(cleaned(text)):
        return "gave no words"
    return "gave a loop of words" if is_loop(text) else ""


def _decode(
    model: SpeechRecognizer,
    store: TranscriptStore,
    run: Run,
    prefers_scores: bool,
    waves: dict[str, ndarray],
) -> dict[str, str | None]:
    def decode(new: list[ndarray]) -> Sequence[str | None]:
        new = [resample(wave, RATE, model.frontend.sample_rate) for wave in new]
        if prefers_scores and isinstance(model, CtcRecognizer):
            return list(map(scores_to_text, score_clips(model, new, run)))
        return decode_clips(model, new, run)

    return dict(zip(waves, store.texts(list(waves.values()), decode), strict=True))


def speed_of(name: str) -> int:
    """In percent. A clip always gets the same."""
    return _SPEEDS[seeded(0, "speed", name).integers(len(_SPEEDS))]


def _at_other_speeds(waves: dict[str, ndarray]) -> dict[str, ndarray]:
    """And in another order, so that each has other neighbours in its window."""
    names = sorted(waves, key=lambda name: seeded(0, "order", name).random())
    return {name: resample(waves[name], speed_of(name), 100) for name in names}


def _chunks(clips: Sequence[Utterance], most: float) -> Iterator[list[Utterance]]:
    chunk, seconds = list[Utterance](), 0.0
    for clip in clips:
        chunk.append(clip)
        if (seconds := seconds + clip.audio.seconds()) >= most:
            yield chunk
            chunk, seconds = [], 0.0
    yield from [chunk] * bool(chunk)
