"""Decoding many short clips, several in a window, which tells a network more of the speaker."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from harken.adaptation.pseudo_labels.ctc_guesses import sure_tokens_kept
from harken.adaptation.pseudo_labels.languages import finds_language
from harken.data import Samples, Utterance
from harken.data.text.scripts import with_spaces
from harken.frontends.cutting import CLIP_SECONDS
from harken.inference.decoding import decode_all, recognize_all
from harken.recognizer import CtcRecognizer, SpeechRecognizer
from harken.recognizer.hypothesis import Hypothesis
from harken.recognizer.pretrained.hub import is_whisper
from harken.runtime import Run
from harken.runtime.loops import for_each

_GAP, _WINDOW, _CTC_WINDOW = 0.3, 0.93 * CLIP_SECONDS, 20.0  # in seconds
_LEAST_KEPT = 0.85  # of the tokens that a CTC network is sure of in a clip by itself


def decode_clips(model: SpeechRecognizer, waves: Sequence[ndarray], run: Run) -> list[str | None]:
    """Of (samples,) audio at the model's rate. None is a call of a program that failed."""
    rate = model.frontend.sample_rate
    # A model that has to find the language finds one for the whole window.
    if not is_whisper(model) or finds_language(model):
        clips = [Utterance(str(n), Samples(wave, rate)) for n, wave in enumerate(waves)]
        found = recognize_all(model, clips, run)
        return [found.get(clip.id) for clip in clips]
    padded = [np.pad(wave, (0, round(_GAP * rate))) for wave in waves]
    groups = list(_grouped(padded, _WINDOW * rate))
    windows = [Utterance(str(n), Samples(_joined(group), rate)) for n, group in enumerate(groups)]
    decoded, texts = decode_all(model, windows, run), list[str | None]()
    for window, group in zip(windows, groups, strict=True):
        texts += split_by_time(decoded[window.id], [len(wave) / rate for wave in group])
    return texts


def score_clips(model: CtcRecognizer, waves: Sequence[ndarray], run: Run) -> list[Tensor]:
    """The (frames, tokens) log-probabilities of each.

    A network that has only met short audio fails on long, so the first window is tried both ways.
    """

    def scored(groups: Sequence[list[ndarray]]) -> list[Tensor]:
        found = list[Tensor]()
        for_each(model, groups, lambda own: found.extend(_scores(model, own)), "Decoding", run)
        return found

    groups = list(_grouped(waves, _CTC_WINDOW * model.frontend.sample_rate))
    place = next((n for n, group in enumerate(groups) if len(group) > 1), None)
    if place is None:
        return scored(groups)
    before, trial, after = groups[:place], groups[place], groups[place + 1 :]
    alone, tried = scored([[wave] for wave in trial]), scored([trial])
    if sure_tokens_kept(alone, tried, model.blank) < _LEAST_KEPT:
        tried, after = alone, [[wave] for group in after for wave in group]
    return scored(before) + tried + scored(after)


def _scores(model: CtcRecognizer, waves: list[ndarray]) -> tuple[Tensor, ...]:
    scores, lengths = model([torch.as_tensor(_joined(waves))])
    frames, ends = int(lengths[0]), list(accumulate(map(len, waves)))
    cuts = [round(frames * end / ends[-1]) for end in ends[:-1]]
    return scores[0, :frames].cpu().tensor_split(cuts)


def split_by_time(pieces: Sequence[Hypothesis], seconds: Sequence[float]) -> list[str]:
    """The words of clips of these lengths, which were decoded one after the other."""
    ends, texts = list(accumulate(seconds))[:-1], [""] * len(seconds)
    for piece in pieces:
        words = piece.words or ()
        written = with_spaces(f" {piece.text}", [word[0] for word in words])
        for word, spaced in zip(words, written, strict=True):
            texts[bisect_right(ends, (word.start + word.end) / 2)] += spaced
    return [text.strip() for text in texts]


def _grouped(waves: Sequence[ndarray], samples: float) -> Iterator[list[ndarray]]:
    group: list[ndarray] = []
    for wave in waves:
        if group and sum(map(len, group)) + len(wave) > samples:
            yield group
            group = []
        group.append(wave)
    yield from [group] * bool(group)


def _joined(waves: list[ndarray]) -> ndarray:
    """At one level, or a quiet clip beside a loud one would pass for a pause."""
    levels = [float(np.sqrt(np.mean(wave**2))) or 1 for wave in waves]
    usual = float(np.median(levels))
    return np.concatenate([w * (usual / level) for w, level in zip(waves, levels, strict=True)])
