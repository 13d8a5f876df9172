"""Adapting Whisper, on 30 s windows that are packed with clips."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import kl_div, pad

from harken import functional as F
from harken.acoustic import spec_augment
from harken.adaptation.networks.restyling import Restyler, Word
from harken.adaptation.networks.task import Clip, Label, Task
from harken.adaptation.networks.token_targets import TokenSequence, TokenTargets, token_loss
from harken.data.text.languages import language_of
from harken.frontends import run_stages
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer.pretrained.precision import autocast, half_type, in_half_precision
from harken.recognizer.pretrained.whisper import Whisper, encode_any_length
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.recognizer.pretrained.whisper_windows import RATE

_WINDOW, _HOP = CLIP_SECONDS * RATE, RATE // 100
# Whisper forgets whichever way of decoding it is not trained in. These are shares of the windows.
_WITH_TIMESTAMPS, _WITH_TEXT_BEFORE, _CUT_OFF = 0.7, 0.2, 0.5
_TOKENS_BEFORE = 40
# In seconds: how far a timestamp may reach into the speech, and out into a pause.
_INTO_SPEECH, _INTO_PAUSE = 0.2, 1.0
_SHORTEST_CUT_OFF = 0.5
# Sizes come in steps, because a CPU's matrix library keeps memory for each that it meets.
_SAMPLES_STEP, _TOKENS_STEP = 5 * RATE, 16
_SILENCE_AFTER = 2 * RATE


class Transcript(NamedTuple):
    words: list[Word]
    speech: tuple[float, float]
    language: str | None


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
        self.text, self.restyle = original.text, Restyler(original.text, as_written)
        self.language = language if language in self.text.languages else None
        self.most_tokens = self.text.most - 4
        self.dtype = half_type(original.frontend.device, on_cpu=True)

    @torch.no_grad()
    def label(self, audio: F.Signal, texts: Sequence[str], speech: Sequence[Any]) -> list[Label]:
        """In windows little longer than the speech. That will do, as the words are given."""
        waves, by_size, labels = (
            _enhanced(self.original, audio),
            defaultdict(list),
            dict[int, Label](),
        )
        for number, wave in enumerate(waves):
            by_size[min(_WINDOW, _round_up(len(wave) + _SILENCE_AFTER, _SAMPLES_STEP))].append(
                number
            )
        for size, rows in by_size.items():
            own: Any = ([part[n] for n in rows] for part in (waves, texts, speech))
            labels |= zip(rows, self._label(size, *own), strict=True)
        return [labels[number] for number in range(len(waves))]

    def _label(
        self, size: int, waves: list[Tensor], texts: list[str], speech: list[Any]
    ) -> list[Label]:
        network, labels = self.text.in_type(self.dtype), []
        features = self.original.features([*waves, waves[0][:0]], size)
        with autocast(features.device, self.dtype):
            encoder = network.get_encoder()
            groups = features.split(1 if features.is_cpu else len(features))
            encoded, silence = torch.cat([encode_any_length(encoder, x) for x in groups]).split(
                len(waves)
            )
            steps = Steps(network, encoded)
            found = self.text.openings(steps, len(waves))
            languages = [
                self._language(own.language, text) for own, text in zip(found, texts, strict=True)
            ]
            styled = self.restyle(steps, languages, texts, [len(wave) / RATE for wave in waves])
            for own, words, span, language in zip(encoded, styled, speech, languages, strict=True):
                count = 2 + sum(len(w.tokens) + bool(w.mark) + 2 * bool(w.boundary) for w in words)
                if not words or count > self.most_tokens - 8:
                    labels.append(
                        Label(None, 0, problem="has more words than Whisper can write at once")
                    )
                    continue
                support = self._support(network, torch.stack([own, silence[0]]), words, language)
                labels.append(Label(Transcript(words, span, language), support, count, language))
        return labels

    def _language(self, found: str | None, text: str) -> str | None:
        """An accent is easily taken for another language, so the transcripts have a say."""
        if self.text.language or not self.language or found in (None, self.language):
            return found
        return found if language_of([text]) == found else self.language

    def _support(
        self, network: Any, encoded: Tensor, words: list[Word], language: str | None
    ) -> float:
        """`encoded` holds the clip, and then silence."""
        prompt = [*self.text.task(language), self.text.settings.no_timestamps_token_id]
        said = [token for w in words for token in w.tokens + [w.mark] * (w.mark is not None)]
        tokens = self._padded(prompt + said).expand(2, -1)
        states = network.get_decoder()(tokens, encoder_hidden_states=encoded, use_cache=False)[0]
        logits = network.proj_out(states)[:, len(prompt) - 1 :][:, : len(said), : self.text.end]
        wanted = tokens[:, len(prompt) :][:, : len(said), None]
        with_audio, without = logits.float().log_softmax(2).gather(2, wanted)[..., 0]
        is_word = [token not in self.restyle.marks for token in said]
        return float((with_audio - without)[is_word].sum()) / max(1, sum(is_word))

    def transcribed(
        self, clips: Sequence[Clip], following: Clip | None, random: Generator | None
    ) -> Window:
        chances = (0, 1, 1) if random is None else random.random(3)
        timed, has_before, is_cut_off = (
            chance < share
            for chance, share in zip(
                chances, (_WITH_TIMESTAMPS, _WITH_TEXT_BEFORE, _CUT_OFF), strict=True
            )
        )
        before = (
            [n for w in following.targets.words for n in w.tokens]
            if following and has_before
            else []
        )
        used = sum(len(w.tokens) + 3 for clip in clips for w in clip.targets.words)
        before = before[-_TOKENS_BEFORE:] if used + _TOKENS_BEFORE < self.most_tokens else []
        sequence = TokenSequence(self.text, self.restyle.marks, before)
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
        sequence = TokenSequence(self.text, self.restyle.marks)
        language = (self.text.language or self.language or "en") if self.text.multilingual else None
        sequence.add_task(language, timestamps=True, is_speech=False)
        sequence.add_time(0, 0, _INTO_PAUSE)
        return self._window([wave], sequence, None)

    def _window(self, waves: list[Tensor], sequence: TokenSequence, seed: int | None) -> Window:
        sequence.add(self.text.end)
        return Window(waves, sequence.tokens[:-1], sequence.targets(waves[0].device), seed)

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
            decoder = network.get_decoder()
            states = decoder(self._padded(tokens), encoder_hidden_states=encoded, use_cache=False)[
                0
            ]
        return Window(list(waves), tokens, states[0, : len(tokens)].half())

    def loss(self, model: Any, batch: Window) -> tuple[Tensor, int]:
        network, tokens = model.text.in_type(self.dtype), self._padded(batch.tokens)
        count = len(batch.targets if isinstance(batch.targets, Tensor) else batch.targets.low)
        first = len(batch.tokens) - count

        def through(features: Tensor) -> Tensor:
            encoded = encode_any_length(network.get_encoder(), features)
            states = network.get_decoder()(tokens, encoder_hidden_states=encoded, use_cache=False)[
                0
            ]
            return self._logits(network, states[0, first : first + count])

        logits = in_half_precision(through, self._features(model, batch), self.dtype)
        if isinstance(batch.targets, TokenTargets):
            return token_loss(logits, batch.targets, self.restyle.marks, self.text.end), count
        with torch.no_grad(), autocast(logits.device, self.dtype):
            wanted = self._logits(network, batch.targets.float()).float()
        return kl_div(
            logits.log_softmax(1), wanted.log_softmax(1), reduction="sum", log_target=True
        ), count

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

    def _logits(self, network: Any, states: Tensor) -> Tensor:
        return network.proj_out(pad(states, (0, 0, 0, -len(states) % _TOKENS_STEP)))[: len(states)]

    def _padded(self, tokens: list[int]) -> Tensor:
        most = self.original.network.config.max_target_positions
        spare = min(most, _round_up(len(tokens), _TOKENS_STEP)) - len(tokens)
        return torch.tensor(
            [tokens + [self.text.end] * spare], device=self.original.frontend.device
        )


def _add_clip(
    sequence: TokenSequence, clip: Clip, start: float, pause: float, timed: bool
) -> float:
    """It gives the time at which the speech ends. A timestamp may lie anywhere in a pause."""
    begins, ends = (start + own / clip.speed for own in clip.targets.speech)
    if timed:
        # Decoders allow the first timestamp only within a second.
        time = max(pause, begins - _INTO_SPEECH) if pause else 0
        sequence.add_time(time, pause - _INTO_SPEECH, begins + _INTO_SPEECH)
    for word in clip.targets.words:
        sequence.add_word(word)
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


def _round_up(size: int, step: int) -> int:
    return size + -size % step
