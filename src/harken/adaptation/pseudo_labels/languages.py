"""Which language untranscribed speech is in, as a multilingual Whisper hears it."""

from collections.abc import Sequence
from typing import Any

import torch
from numpy import ndarray
from torch import Tensor

from harken.adaptation.pseudo_labels.clips import RATE
from harken.audio.excerpts import excerpt
from harken.data import AudioBatches, Utterance, seeded
from harken.errors import HarkenError
from harken.frontends.cutting import CLIP_SECONDS
from harken.frontends.voice import speech_spans
from harken.recognizer import SpeechRecognizer
from harken.recognizer.pretrained.hub import is_whisper
from harken.recognizer.text_rules import rules_for
from harken.tuning.candidate import R, frozen_copy

_SAMPLE, _SAMPLE_SECONDS = 24, 15.0
# An accent is easily taken for another language, so the expected one need only be possible.
_POSSIBLE = 0.01
# A window little longer than the clip is quick, and clears most clips.
_SAMPLES_STEP, _SILENCE_AFTER, _LIKELY = 5 * RATE, 2 * RATE, 0.2


def is_multilingual(model: Any) -> bool:
    return model is not None and is_whisper(model) and model.text.multilingual


def finds_language(model: Any) -> bool:
    return is_multilingual(model) and not model.text.language


def in_language(model: R, language: str | None) -> R:
    """A frozen copy. If it would have to find the language, it is given this one."""
    other: Any = frozen_copy(model)
    if finds_language(other) and language in other.text.languages:
        other.text.language = other.language = language
        other.text_rules = rules_for(language)
    return other


def main_language(whisper: SpeechRecognizer, speech: Sequence[Utterance], seed: int) -> str:
    """That of most of a sample."""
    random, found = seeded(seed, "language"), list[Tensor]()
    readable = [own for (own,) in AudioBatches(speech, RATE, 0).groups]
    seconds = [own.audio.seconds() for own in readable]
    shares = [own / sum(seconds) for own in seconds] if any(seconds) else []
    for index in random.choice(len(shares), 10 * _SAMPLE, p=shares) if shares else ():
        length = min(_SAMPLE_SECONDS, seconds[index])
        audio = excerpt(readable[index].audio, random.uniform(0, seconds[index] - length), length)
        for batch in AudioBatches([Utterance(readable[index].id, audio)], RATE):
            found += (_chances(whisper, w.numpy()) for w in batch.wave if speech_spans(w, RATE))
        if len(found) == _SAMPLE:
            break
    if not found:
        raise HarkenError("No speech was found in the untranscribed audio.")
    return _codes(whisper)[int(torch.stack(found).sum(0).argmax())]


def other_language(whisper: SpeechRecognizer, wave: ndarray, expected: str) -> str:
    """The one that a clip is plainly in, or "" if it may be the expected one."""
    codes, size = _codes(whisper), len(wave) + _SILENCE_AFTER
    if expected not in codes:
        return ""
    place, short = codes.index(expected), min(CLIP_SECONDS * RATE, size + -size % _SAMPLES_STEP)
    if _chances(whisper, wave, short)[place] >= _LIKELY:
        return ""
    chances = _chances(whisper, wave)
    return "" if chances[place] >= _POSSIBLE else codes[int(chances.argmax())]


def _codes(whisper: Any) -> list[str]:
    return list(whisper.text.languages)


def _chances(whisper: Any, wave: ndarray, window: int = CLIP_SECONDS * RATE) -> Tensor:
    return whisper.language_chances(torch.tensor(wave[:window]).to(whisper.frontend.device), window)
