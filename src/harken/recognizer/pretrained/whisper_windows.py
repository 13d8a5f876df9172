"""Decoding clips with Whisper until all their speech has text."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from harken.frontends.voice import speech_spans
from harken.recognizer.hypothesis import Hypothesis
from harken.recognizer.pretrained import whisper_checks as checks
from harken.recognizer.pretrained.precision import autocast
from harken.recognizer.pretrained.whisper_checks import Reading, Span, Stretch
from harken.recognizer.pretrained.whisper_search import Found
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.recognizer.pretrained.whisper_text import WhisperText
from harken.recognizer.pretrained.whisper_times import frames_of, timed_words, token_starts
from harken.search import Segment

RATE = 16000
_WINDOWS_AT_ONCE = 8
_TEMPERATURES = (0.2, 0.4, 0.6, 0.8, 1.0)
_MARGIN = 0.1  # of the speech, within which words may lie
_FASTEST_TOKEN = 0.03  # in seconds


class _Window(NamedTuple):
    clip: int
    start: float  # within the clip
    wave: Tensor
    speech: list[Span]  # from the window's start
    language: str | None = None  # if that of the clip has been found

    @property
    def seconds(self) -> float:
        return len(self.wave) / RATE

    def part(self, start: float, end: float, language: str | None) -> "_Window":
        speech = [(a - start, b - start) for a, b in checks.speech_in(self.speech, start, end)]
        wave = self.wave[round(start * RATE) : round(end * RATE)]
        return _Window(self.clip, self.start + start, wave, speech, language)


class ClipDecoder:
    """`encode` turns (samples,) audio of up to 30 s each into the encoder's output."""

    def __init__(
        self,
        text: WhisperText,
        encode: Callable[[list[Tensor]], Tensor],
        dtype: torch.dtype | None,
        beam: int,
    ) -> None:
        self.text, self.encode, self.dtype, self.beam = text, encode, dtype, beam

    @torch.no_grad()
    def __call__(self, clips: Sequence[Tensor], timed: bool) -> list[Hypothesis]:
        waiting = [
            _Window(n, 0.0, wave, speech_spans(wave, RATE, faint=True))
            for n, wave in enumerate(clips)
            if wave.any()
        ]
        stretches: list[list[tuple[float, list[int]]]] = [[] for _ in clips]
        words: list[list[Segment]] = [[] for _ in clips]
        languages: dict[int, str | None] = {}
        while windows := waiting[:_WINDOWS_AT_ONCE]:
            del waiting[: len(windows)]
            encoded = self.encode([window.wave for window in windows])
            with autocast(encoded.device, self.dtype):
                results = zip(windows, encoded.split(1), *self._read(windows, encoded), strict=True)
                for window, own, language, reading in results:
                    reading, found_words = self._aligned(window, own, language, reading, timed)
                    languages[window.clip] = language
                    waiting += [window.part(*span, language) for span in reading.again]
                    stretches[window.clip] += [
                        (window.start + s.start, s.tokens) for s in reading.kept
                    ]
                    words[window.clip] += found_words
        found = []
        for number, own in enumerate(stretches):
            text = " ".join(self.text.decode([n for _, part in sorted(own) for n in part]).split())
            if not any(map(str.isalnum, text)):  # a lone full stop, or notes of music
                text, words[number] = "", []
            in_order = tuple(sorted(words[number], key=lambda word: word.start)) if timed else None
            language = languages[number] if text and not self.text.language else None
            found.append(Hypothesis(text, words=in_order, language=language))
        return found

    def _read(
        self, windows: list[_Window], encoded: Tensor
    ) -> tuple[list[str | None], list[Reading]]:
        text, count = self.text, len(windows)
        steps = Steps(text.in_type(self.dtype), encoded)
        openings = text.openings(steps, count)
        languages = [w.language or own.language for w, own in zip(windows, openings, strict=True)]
        seconds = [window.seconds for window in windows]
        first = text.generate(
            steps.anew([*range(count)]), languages, seconds, [0] * count, self.beam
        )
        readings = []
        for n, (window, found) in enumerate(zip(windows, first, strict=True)):
            tokens = len(text.vocabulary.text_of(found.tokens))
            speech = checks.seconds_in(window.speech, 0, window.seconds)
            if checks.is_silent(found, tokens, openings[n].no_speech, speech):
                readings.append(Reading([], []))
                continue
            if checks.has_failed(found, self._text_of(found)):
                tries = len(_TEMPERATURES)
                own = steps.anew([n] * tries), [languages[n]] * tries, [seconds[n]] * tries
                found = self._best([found, *text.generate(*own, _TEMPERATURES)])
            readings.append(checks.read(found, text.vocabulary, window.seconds, window.speech))
        return languages, readings

    def _best(self, tries: list[Found]) -> Found:
        """The first that has not failed, or else the likeliest that does not repeat itself."""
        passed = (own for own in tries if not checks.has_failed(own, self._text_of(own)))
        varied = [own for own in tries if not checks.is_repetitive(own, self._text_of(own))]
        return next(passed, None) or max(varied or tries[:1], key=lambda own: own.log_probability)

    def _text_of(self, found: Found) -> str:
        return self.text.decode(self.text.vocabulary.text_of(found.tokens))

    def _aligned(
        self, window: _Window, encoded: Tensor, language: str | None, reading: Reading, timed: bool
    ) -> tuple[Reading, list[Segment]]:
        """The reading once its text has been aligned with the speech, and if `timed` its words."""
        if not (said := [token for own in reading.kept for token in own.tokens]):
            return reading, []
        spans = [(a - _MARGIN, b + _MARGIN) for a, b in window.speech]
        spans += [own[:2] for own in reading.kept if _outruns_its_speech(own, window.speech)]
        prompt = [*self.text.task(language), self.text.settings.no_timestamps_token_id]
        tokens = torch.tensor([prompt + said], device=encoded.device)

        def align(left_out: list[Span]) -> tuple[list[int], list[int]]:
            frames, network = (
                frames_of(window.seconds, spans, left_out),
                self.text.in_type(self.dtype),
            )
            return token_starts(network, encoded, tokens, len(said), frames), frames

        starts, frames = align([])
        if again := checks.without_text(reading.again, starts, frames):
            starts, frames = align(again)
        reading = reading._replace(again=again)
        if parts := checks.split_at_omission(starts, frames, window.seconds, window.speech):
            return Reading([], parts), []
        words = timed_words(said, starts, frames, self.text.decode) if timed else []
        return reading, [Segment(w, window.start + a, window.start + b) for w, a, b in words]


def _outruns_its_speech(stretch: Stretch, speech: list[Span]) -> bool:
    """Then the speech was missed, and only the timestamps tell where it is."""
    return checks.seconds_in(speech, stretch.start, stretch.end) < _FASTEST_TOKEN * len(
        stretch.tokens
    )
