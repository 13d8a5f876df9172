"""Whisper's tokens: its prompt, a transcript's, and those that it generates."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from transformers.models.whisper.tokenization_whisper import LANGUAGES

from harken.data.text.languages import chosen_language
from harken.errors import HarkenError, unknown, warn
from harken.recognizer.pretrained.precision import Halved, autocast
from harken.recognizer.pretrained.whisper_search import Found, Request, Vocabulary, search
from harken.recognizer.pretrained.whisper_steps import Steps

# More than anyone says, even in a script that takes three tokens for each letter.
_TOKENS_A_SECOND, _SPARE_TOKENS = 60, 16
_LONGEST_PROMPT = 4
_ENGLISH_VOCABULARY = 51_864
# A model that was fine-tuned without timestamps is so sure that none will come.
_NEVER_TIMESTAMPS = 0.999


class Opening(NamedTuple):
    """What Whisper makes of a window before its first word."""

    language: str | None  # None for an English-only model
    no_speech: float  # a probability


class WhisperText:
    """A multilingual model with no `language` finds that of each window by itself."""

    def __init__(self, network: Any, tokenizer: Any, language: str | None) -> None:
        self.in_type = Halved(network)
        self.network, self.tokenizer, self.settings = network, tokenizer, network.generation_config
        self.end = tokenizer.eos_token_id
        self.most = network.config.max_target_positions - _LONGEST_PROMPT - 1
        _complete(self.settings, tokenizer, network.config.vocab_size)
        self.multilingual = self.settings.is_multilingual
        self.languages = {own.strip("<|>"): n for own, n in self.settings.lang_to_id.items()}
        language = language or (self._saved_language() if self.multilingual else None)
        self.language = chosen_language(language)
        if not self.multilingual and self.language not in (None, "en"):
            raise HarkenError(f"language={language} needs a multilingual Whisper, not an .en one.")
        if self.multilingual and self.language and self.language not in self.languages:
            raise unknown("language", language, self.languages)
        self.vocabulary = Vocabulary(
            self.end,
            self.settings.no_timestamps_token_id + 1,
            *(
                [n for n in own or () if 0 <= n < network.config.vocab_size]
                for own in (self.settings.suppress_tokens, self.settings.begin_suppress_tokens)
            ),
        )
        self.context: list[int] = []  # what is put before the prompt, as if it had just been said

    def set_context(self, text: str) -> None:
        tokens, most = self.encode(text), self.network.config.max_target_positions // 2 - 1
        if len(tokens) > most:
            raise HarkenError(f"The prompt is too long: Whisper takes {most} tokens. Shorten it.")
        start_of_previous = self.settings.no_timestamps_token_id - 2
        self.context = [start_of_previous, *tokens] if text.strip() else []

    def encode(self, text: str) -> list[int]:
        return self.tokenizer.encode(
            " " + text.strip(), add_special_tokens=False, split_special_tokens=True
        )[: self.most]

    def decode(self, tokens: list[int]) -> str:
        # OpenAI's folders ask for that clean-up, which transformers refuses with a warning.
        return self.tokenizer.decode(
            tokens, skip_special_tokens=True, clean_up_tokenization_spaces=False
        )

    def openings(self, steps: Steps, count: int) -> list[Opening]:
        logits = steps.anew(list(range(count)))([[self.settings.decoder_start_token_id]] * count)
        no_speech = logits.softmax(1)[:, self.settings.no_timestamps_token_id - 1].tolist()
        if self.language or not self.multilingual:
            return [Opening(self.language, own) for own in no_speech]
        codes, best = list(self.languages), logits[:, list(self.languages.values())].argmax(1)
        return [Opening(codes[n], own) for n, own in zip(best.tolist(), no_speech, strict=True)]

    def task(self, language: str | None) -> list[int]:
        """The tokens that ask for a transcript in that language."""
        settings = self.settings
        if not (self.multilingual and language):
            return [settings.decoder_start_token_id]
        transcribe = settings.task_to_id["transcribe"]
        return [settings.decoder_start_token_id, self.languages[language], transcribe]

    @torch.no_grad()
    def prompt(self, encoded: Tensor | None, dtype: torch.dtype | None = None) -> list[int]:
        """For text without timestamps, in one encoded window."""
        language = self.language
        if self.multilingual and not language:
            assert encoded is not None
            with autocast(encoded.device, dtype):
                language = self.openings(Steps(self.in_type(dtype), encoded), 1)[0].language
        return [*self.task(language), self.settings.no_timestamps_token_id]

    def tokens(
        self, text: str, encode: Callable[[], Tensor], seconds: float, dtype: torch.dtype | None
    ) -> tuple[list[int], list[int]]:
        """The prompt and the text of one window. Without a transcript, that is the hypothesis.

        The window is encoded only if the words or the language must be found.
        """
        encoded = encode() if not text or (self.multilingual and not self.language) else None
        prompt = self.prompt(encoded, dtype)
        if encoded is not None and not text:
            with torch.no_grad(), autocast(encoded.device, dtype):
                steps, request = (
                    Steps(self.in_type(dtype), encoded),
                    Request(self._limit(seconds), False),
                )
                return prompt, search(steps, steps([prompt]), [request], self.vocabulary)[0].tokens
        # Whisper seldom writes capitals throughout, and goes on in the style that it is given.
        return prompt, self.encode(text.lower() if text.isupper() else text)

    def generate(
        self,
        steps: Steps,
        languages: Sequence[str | None],
        seconds: Sequence[float],
        temperatures: Sequence[float],
        beam: int = 1,
    ) -> list[Found]:
        """For each window, with timestamps unless the model has unlearned them."""
        prompts = [self.context + self.task(language) for language in languages]
        none, found = self.settings.no_timestamps_token_id, dict[int, Found]()
        # A prompt without timestamps would make any model expect none.
        logits = steps([self.task(language) for language in languages])
        timed = (logits.softmax(1)[:, none] < _NEVER_TIMESTAMPS).tolist()
        for kind in sorted(set(timed)):
            chosen = [n for n, own in enumerate(timed) if own == kind]
            own, first = steps, logits
            if self.context or not all(timed):
                own = steps.anew(chosen)
                first = own([prompts[n] + [none] * (not kind) for n in chosen])
            requests = [Request(self._limit(seconds[n]), kind, temperatures[n]) for n in chosen]
            found |= zip(chosen, search(own, first, requests, self.vocabulary, beam), strict=True)
        return [found[n] for n in range(len(prompts))]

    def _limit(self, seconds: float) -> int:
        return min(self.most - len(self.context), round(_TOKENS_A_SECOND * seconds) + _SPARE_TOKENS)

    def _saved_language(self) -> str | None:
        """Where transformers looks for it, and then where the tokenizer was told of it."""
        if getattr(self.settings, "task", None) == "translate":
            warn("This checkpoint was saved to translate, and harken asks it to transcribe.")
        if isinstance(named := getattr(self.settings, "language", None), str):
            return named
        holders = (
            getattr(own, "forced_decoder_ids", None) for own in (self.settings, self.network.config)
        )
        forced = dict(next(filter(None, holders), ())).get(1)
        codes = {number: code for code, number in self.languages.items()}
        return codes.get(forced) or getattr(self.tokenizer, "language", None)


def _complete(settings: Any, tokenizer: Any, vocabulary: int) -> None:
    """Older checkpoints, and many fine-tuned ones, leave the special tokens to their tokenizer."""
    ids = tokenizer.get_added_vocab()
    fallbacks = {
        "is_multilingual": vocabulary > _ENGLISH_VOCABULARY,
        "no_timestamps_token_id": ids.get("<|notimestamps|>"),
        "task_to_id": {"transcribe": ids.get("<|transcribe|>")},
        "lang_to_id": {token: ids[token] for code in LANGUAGES if (token := f"<|{code}|>") in ids},
    }
    for name, value in fallbacks.items():
        if getattr(settings, name, None) is None:
            setattr(settings, name, value)
