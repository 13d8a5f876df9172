"""Whisper's tokens: its prompt, a transcript's, and those that it generates."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from transformers import GenerationMixin, StoppingCriteria, StoppingCriteriaList
from transformers.modeling_outputs import BaseModelOutput
from transformers.models.whisper.tokenization_whisper import LANGUAGES, TO_LANGUAGE_CODE

from harken.errors import HarkenError, unknown
from harken.recognizer.pretrained.precision import Halved, autocast
from harken.recognizer.pretrained.quiet import quietly
from harken.recognizer.pretrained.repetition import loop_start

# More than anyone says, in any script.
_TOKENS_A_SECOND, _SPARE_TOKENS = 25, 16
_LONGEST_PROMPT = 4
_ENGLISH_VOCABULARY = 51_864


class WhisperText:
    """A multilingual model with no `language` finds that of each window by itself."""

    def __init__(self, network: Any, tokenizer: Any, language: str | None) -> None:
        self.in_type = Halved(network)
        self.network, self.tokenizer, self.settings = network, tokenizer, network.generation_config
        self.end = tokenizer.eos_token_id
        self.most = network.config.max_target_positions - _LONGEST_PROMPT - 1
        _complete(self.settings, tokenizer, network.config.vocab_size)
        self.multilingual = self.settings.is_multilingual
        self.language = language and TO_LANGUAGE_CODE.get(language.lower(), language.lower())
        known = [token.strip("<|>") for token in self.settings.lang_to_id]
        if not self.multilingual and self.language not in (None, "en"):
            raise HarkenError(f"language={language} needs a multilingual Whisper, not an .en one.")
        if self.multilingual and self.language and self.language not in known:
            raise unknown("language", language, known)

    def encode(self, text: str) -> list[int]:
        return self.tokenizer.encode(
            " " + text.strip(), add_special_tokens=False, split_special_tokens=True
        )[: self.most]

    def decode(self, tokens: list[int]) -> str:
        # OpenAI's folders ask for that clean-up, which transformers refuses with a warning.
        return self.tokenizer.decode(
            tokens, skip_special_tokens=True, clean_up_tokenization_spaces=False
        )

    @torch.no_grad()
    def prompt(self, encoded: Tensor | None) -> list[int]:
        """For one encoded window."""
        settings = self.settings
        if not self.multilingual:
            return [settings.decoder_start_token_id, settings.no_timestamps_token_id]
        if self.language:
            language = settings.lang_to_id[f"<|{self.language}|>"]
        else:
            language = int(self.network.detect_language(encoder_outputs=BaseModelOutput(encoded)))
        task = settings.task_to_id["transcribe"]
        return [settings.decoder_start_token_id, language, task, settings.no_timestamps_token_id]

    def tokens(
        self, text: str, encode: Callable[[], Tensor], seconds: float, dtype: torch.dtype | None
    ) -> tuple[list[int], list[int]]:
        """The prompt and the text of one window. Without a transcript, that is the hypothesis.

        The window is encoded only if the words or the language must be found.
        """
        encoded = encode() if not text or (self.multilingual and not self.language) else None
        if encoded is not None and not text:
            return self.prompt(encoded), self.generate(encoded, [seconds], dtype)[0]
        # Whisper seldom writes capitals throughout, and goes on in the style that it is given.
        return self.prompt(encoded), self.encode(text.lower() if text.isupper() else text)

    @torch.no_grad()
    def generate(
        self, encoded: Tensor, seconds: Sequence[float], dtype: torch.dtype | None
    ) -> list[list[int]]:
        """The text's tokens in each window. A loop is stopped, and cut back to its first turn."""
        limits = [min(self.most, round(_TOKENS_A_SECOND * own) + _SPARE_TOKENS) for own in seconds]
        prompts = torch.tensor([self.prompt(own[None]) for own in encoded], device=encoded.device)
        with quietly(), autocast(encoded.device, dtype):
            # Not Whisper's own `generate`, whose windows and fallbacks are not wanted here.
            found = GenerationMixin.generate(
                self.in_type(dtype),
                encoder_outputs=BaseModelOutput(encoded),
                decoder_input_ids=prompts,
                max_new_tokens=max(limits),
                do_sample=False,
                num_beams=1,
                return_dict_in_generate=False,
                stopping_criteria=StoppingCriteriaList([_Runaway(prompts.shape[1], limits)]),
            )
        rows = (
            row[: row.index(self.end)] if self.end in row else row
            for row in found[:, prompts.shape[1] :].tolist()
        )
        return [row[: loop_start(row)] for row in rows]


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


class _Runaway(StoppingCriteria):
    def __init__(self, prompt: int, limits: list[int]) -> None:
        self.prompt, self.limits = prompt, limits

    def __call__(self, input_ids: Any, scores: Any, **_: Any) -> Any:
        rows = zip(input_ids[:, self.prompt :].tolist(), self.limits, strict=True)
        done = [len(row) >= limit or loop_start(row) is not None for row, limit in rows]
        return torch.tensor(done, device=input_ids.device)
