"""Making Whisper's targets for each clip, and measuring how well its audio supports them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from harken.adaptation.networks.restyling import Restyler, Word
from harken.adaptation.networks.task import Label
from harken.data.text.languages import language_of
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer.pretrained.precision import autocast
from harken.recognizer.pretrained.whisper import Whisper, encode_any_length, logits_of
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.recognizer.pretrained.whisper_times import Span
from harken.recognizer.pretrained.whisper_windows import RATE

# Sizes come in steps, because a CPU's matrix library keeps memory for each that it meets.
_SAMPLES_STEP, _TOKENS_STEP = 5 * RATE, 16
_SILENCE_AFTER, _SPARE_TOKENS = 2 * RATE, 12


class Transcript(NamedTuple):
    words: list[Word]
    speech: Span
    language: str | None


class WhisperLabeller:
    """It works in windows little longer than the speech. That will do, as the words are given."""

    def __init__(
        self, whisper: Whisper, dtype: torch.dtype | None, as_written: bool, language: str | None
    ) -> None:
        """`language` is that of the transcripts, if it can be told."""
        self.whisper, self.text, self.dtype = whisper, whisper.text, dtype
        self.restyle = Restyler(whisper.text, as_written)
        self.language = language if language in self.text.languages else None

    def __call__(
        self, waves: list[Tensor], texts: Sequence[str], speech: Sequence[Span]
    ) -> list[Label]:
        by_size, labels = defaultdict(list), dict[int, Label]()
        for number, wave in enumerate(waves):
            size = len(wave) + _SILENCE_AFTER
            by_size[min(CLIP_SECONDS * RATE, size + -size % _SAMPLES_STEP)].append(number)
        for size, rows in by_size.items():
            own: Any = ([part[n] for n in rows] for part in (waves, texts, speech))
            with autocast(waves[0].device, self.dtype):
                labels |= zip(rows, self._of_one_size(size, *own), strict=True)
        return [labels[number] for number in range(len(waves))]

    def _of_one_size(
        self, size: int, waves: list[Tensor], texts: list[str], speech: list[Span]
    ) -> list[Label]:
        network, features = (
            self.text.in_type(self.dtype),
            self.whisper.features([*waves, waves[0][:0]], size),
        )
        groups = features.split(1 if features.is_cpu else len(features))
        every = torch.cat([encode_any_length(network.get_encoder(), own) for own in groups])
        steps = Steps(network, every[:-1])
        found = (own.language for own in self.text.openings(steps, len(waves)))
        languages = list(map(self._language, found, texts))
        styled = self.restyle(steps, languages, texts, [len(wave) / RATE for wave in waves])
        transcripts = map(Transcript, styled, speech, languages)
        return [self._label(own, every[[row, -1]]) for row, own in enumerate(transcripts)]

    def _language(self, found: str | None, text: str) -> str | None:
        """An accent is easily taken for another language, so the transcripts have a say."""
        if self.text.language or not self.language or found in (None, self.language):
            return found
        return found if language_of([text]) == found else self.language

    def _label(self, transcript: Transcript, encoded: Tensor) -> Label:
        """`encoded` holds the clip, and then silence."""
        text, network, (words, _, language) = self.text, self.text.in_type(self.dtype), transcript
        said = [token for w in words for token in (*w.tokens, w.mark) if token is not None]
        count = len(said) + 2 + 2 * sum(word.boundary is not None for word in words)
        if not words or count > text.most - _SPARE_TOKENS:
            return Label(None, 0, problem="has more words than Whisper can write at once")
        prompt = [*text.task(language), text.settings.no_timestamps_token_id]
        states = decoder_states(network, prompt + said[:-1], encoded)[:, -len(said) :]
        with_audio, without = (
            logits_of(network, own)[:, : text.end].float().log_softmax(1)[range(len(said)), said]
            for own in states
        )
        is_word = [token not in self.restyle.marks for token in said]
        support = float((with_audio - without)[is_word].sum()) / max(1, sum(is_word))
        return Label(transcript, support, count, language)


def decoder_states(network: Any, tokens: list[int], encoded: Tensor) -> Tensor:
    """The (windows, tokens, width) last layer, with the same tokens for each encoded window."""
    spare = min(-len(tokens) % _TOKENS_STEP, network.config.max_target_positions - len(tokens))
    padded = torch.tensor([tokens + [0] * spare] * len(encoded), device=encoded.device)
    states = network.get_decoder()(padded, encoder_hidden_states=encoded, use_cache=False)[0]
    return states[:, : len(tokens)]
