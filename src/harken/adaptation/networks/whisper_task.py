"""Adapting Whisper, on 30 s windows that are packed with clips."""

from collections.abc import Sequence
from itertools import accumulate, chain, repeat
from typing import Any, NamedTuple

import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import kl_div, pad

from harken import functional as F
from harken.acoustic import spec_augment
from harken.adaptation.networks.task import Clip, Label, Task
from harken.adaptation.networks.token_targets import TokenSequence, TokenTargets, token_loss
from harken.adaptation.networks.whisper_labels import WhisperLabeller, decoder_states
from harken.frontends import run_stages
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer.pretrained.precision import autocast, half_type, in_half_precision
from harken.recognizer.pretrained.whisper import Whisper, encode_any_length, logits_of
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.recognizer.pretrained.whisper_windows import RATE

_WINDOW, _HOP = CLIP_SECONDS * RATE, RATE // 100
# Whisper forgets whichever way of decoding it is not trained in. These are shares of the windows.
_WITH_TIMESTAMPS, _WITH_TEXT_BEFORE, _CUT_OFF = 0.7, 0.2, 0.5
_TOKENS_BEFORE = 40
# In seconds: how far a timestamp may reach into the speech, and out into a pause.
_INTO_SPEECH, _INTO_PAUSE = 0.2, 1.0
_SHORTEST_CUT_OFF = 0.5


class Window(NamedTuple):
    waves: list[Tensor]
    tokens: list[int]
    targets: TokenTargets | Tensor  # or the original decoder's (places, width) states
    mask_seed: int | None = None


class WhisperTask(Task):
    loss_name = "cross-entropy"
    batch_seconds, gap = float(CLIP_SECONDS), 0.2
    uses_following = True
    original: Whisper

    def __init__(self, original: Whisper, as_written: bool, language: str | None) -> None:
        """`language` is that of the transcripts, if it can be told."""
        super().__init__(original)
        self.text, self.dtype = original.text, half_type(original.frontend.device, on_cpu=True)
        self.labeller = WhisperLabeller(original, self.dtype, as_written, language)
        self.marks, self.most_tokens = self.labeller.restyle.marks, self.text.most - 4

    @torch.no_grad()
    def label(self, audio: F.Signal, texts: Sequence[str], speech: Sequence[Any]) -> list[Label]:
        return self.labeller(_enhanced(self.original, audio), texts, speech)

    def transcribed(
        self, clips: Sequence[Clip], following: Clip | None, random: Generator | None
    ) -> Window:
        shares = [_WITH_TIMESTAMPS, _WITH_TEXT_BEFORE, _CUT_OFF]
        timed, has_before, is_cut_off = (
            random.random(3) < shares if random else (True, False, False)
        )
        words = following.targets.words if following and has_before else []
        before = [token for word in words for token in word.tokens]
        used = sum(len(w.tokens) + 3 for clip in clips for w in clip.targets.words)
        before = before[-_TOKENS_BEFORE:] if used + _TOKENS_BEFORE < self.most_tokens else []
        sequence = TokenSequence(self.text, self.marks, before)
        sequence.add_task(clips[0].targets.language, timed)
        waves = [clip.wave for clip in clips]
        starts = [0.0, *accumulate(len(wave) / RATE + self.gap for wave in waves)]
        pause = 0.0  # since when nobody has spoken
        for clip, start in zip(clips, starts, strict=False):
            pause = _add_clip(sequence, clip, start, pause, timed)
        if timed and is_cut_off and following and not before:
            # In a long recording, a segment that the window cuts off gets only its first timestamp.
            begins, ends = (starts[-1] + own / following.speed for own in following.targets.speech)
            is_whole = not any(word.boundary for word in following.targets.words)
            if is_whole and begins + _SHORTEST_CUT_OFF < CLIP_SECONDS < ends:
                sequence.add_time(begins, pause - _INTO_SPEECH, begins + _INTO_SPEECH)
                waves.append(following.wave)
        return self._window(
            waves, sequence, None if random is None else int(random.integers(2**31))
        )

    def silent(self, wave: Tensor, random: Generator) -> Window:
        sequence = TokenSequence(self.text, self.marks)
        language = self.text.language or self.labeller.language or "en"
        sequence.add_task(language, timestamps=True, is_speech=False)
        sequence.add_time(0, 0, _INTO_PAUSE)
        return self._window([wave], sequence, None)

    def _window(self, waves: list[Tensor], sequence: TokenSequence, seed: int | None) -> Window:
        sequence.add(self.text.end)
        window = Window(waves, sequence.tokens[:-1], targets := sequence.targets(waves[0].device))
        if sequence.free:
            # In this very window, so that punctuation has no gradient until the model changes.
            with torch.no_grad():
                chances = self._forward(self.original, window)[sequence.free].softmax(1)
            targets.shares[sequence.free] = chances[:, self.marks]
        return window._replace(mask_seed=seed)

    @torch.no_grad()
    def general(self, waves: Sequence[Tensor], random: Generator) -> Window:
        network, text = self.text.in_type(self.dtype), self.text
        features = self._features(self.original, Window(list(waves), [], torch.empty(0)))
        with autocast(features.device, self.dtype):
            encoded = encode_any_length(network.get_encoder(), features)
            steps = Steps(network, encoded)
            language = text.openings(steps, 1)[0].language
            said = text.generate(steps, [language], [CLIP_SECONDS], [0])[0].tokens
            if random.random() >= _WITH_TIMESTAMPS or not said or said[0] < text.end:
                said = [text.settings.no_timestamps_token_id, *text.vocabulary.text_of(said)]
            tokens = text.task(language) + said
            states = decoder_states(network, tokens, encoded)
        return Window(list(waves), tokens, states[0].half())

    def loss(self, model: Any, batch: Window) -> tuple[Tensor, int]:
        logits = self._forward(model, batch)
        if isinstance(batch.targets, TokenTargets):
            return token_loss(logits, batch.targets, self.marks, self.text.end), len(logits)
        with torch.no_grad(), autocast(logits.device, self.dtype):
            wanted = logits_of(self.text.in_type(self.dtype), batch.targets.float()).float()
        total = kl_div(
            logits.log_softmax(1), wanted.log_softmax(1), reduction="sum", log_target=True
        )
        return total, len(logits)

    def _forward(self, model: Whisper, window: Window) -> Tensor:
        """The logits at the places that have targets."""
        network = model.text.in_type(self.dtype)
        count = len(window.targets if isinstance(window.targets, Tensor) else window.targets.low)

        def through(features: Tensor) -> Tensor:
            encoded = encode_any_length(network.get_encoder(), features)
            return logits_of(network, decoder_states(network, window.tokens, encoded)[0, -count:])

        return in_half_precision(through, self._features(model, window), self.dtype)

    def _features(self, model: Whisper, window: Window) -> Tensor:
        """Enhancers get each clip by itself, as they do in use."""
        waves = _enhanced(model, model.frontend.signal(window.waves))
        waves = [pad(wave, (0, round(self.gap * RATE))) for wave in waves]
        features = model.features([torch.cat(waves)[:_WINDOW]])
        if window.mask_seed is None:
            return features
        random = torch.Generator().manual_seed(window.mask_seed)
        *clips, padding = features.mT.tensor_split(
            [end // _HOP for end in accumulate(map(len, waves))], 1
        )
        masked = [
            spec_augment(own - (mean := own.mean().detach()), own.shape[2], random) + mean
            for own in clips
            if own.numel()
        ]
        return torch.cat([*masked, padding], 1).mT


def _add_clip(
    sequence: TokenSequence, clip: Clip, start: float, pause: float, timed: bool
) -> float:
    """It gives the time at which the speech ends. A timestamp may lie anywhere in a pause."""
    begins, ends = (start + own / clip.speed for own in clip.targets.speech)
    if timed:
        # Decoders allow the first timestamp only within a second.
        time = max(pause, begins - _INTO_SPEECH) if pause else 0
        sequence.add_time(time, pause - _INTO_SPEECH, begins + _INTO_SPEECH)
    for word, weight in zip(clip.targets.words, chain(clip.weights, repeat(1.0)), strict=False):
        sequence.add_word(word, weight)
        if timed and word.boundary and begins < (time := start + word.boundary / clip.speed) < ends:
            for _ in range(2):
                sequence.add_time(time, time - 2 * _INTO_SPEECH, time + 2 * _INTO_SPEECH)
    if timed:
        latest = min(ends + _INTO_PAUSE, start + len(clip.wave) / RATE + _INTO_SPEECH)
        sequence.add_time(ends, ends - _INTO_SPEECH, latest)
    return ends


def _enhanced(model: Whisper, audio: F.Signal) -> list[Tensor]:
    lengths, audio = audio.lengths.tolist(), run_stages(model.stages(), audio)
    return [row[:length] for row, length in zip(audio.values, lengths, strict=True)]
