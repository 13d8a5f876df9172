"""Decoding with an exported network, in the library that it is for, and comparing with harken."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy import ndarray

from harken.audio.excerpts import excerpt
from harken.data import Speech, sample_utterances, synthetic_digits, utterances_of
from harken.errors import HarkenError
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer.pretrained.hub import is_whisper
from harken.scoring import count_errors

_CLIPS, _SECONDS, _TOKENS = 3, 10.0, 24
# Rounding may decide between two tokens whose logits are so near, or change so many letters.
_TIE, _MOST_CER = 0.5, 5.0


def audio_for_check(speech: Speech | None, rate: int) -> list[ndarray]:
    corpus = (
        synthetic_digits(train_voices=0, test_voices=_CLIPS, utterances=1)
        if speech is None
        else speech
    )
    chosen = sample_utterances(utterances_of(corpus, sample_rate=rate), _CLIPS, 0)
    return [excerpt(own.audio, 0, min(_SECONDS, own.audio.seconds())).read(rate) for own in chosen]


def check_transformers(folder: Path, model: Any, audio: Sequence[ndarray]) -> None:
    from transformers import pipeline

    recognize = pipeline("automatic-speech-recognition", str(folder), device="cpu")
    for wave in audio:
        if is_whisper(model):
            options = {"max_new_tokens": _TOKENS, "num_beams": 1}
            said = recognize(wave.copy(), generate_kwargs=options)["text"]
            _check_whisper(model, wave, said, None, "transformers")
        else:
            said, own = recognize(wave.copy())["text"], model.transcribe(wave)
            for token in recognize.tokenizer.all_special_tokens:  # which harken leaves out
                said = said.replace(token, "")
            if count_errors(own, said).character_errors > 1 + _MOST_CER * len(own) / 100:
                raise _differs("transformers", said, own)


def check_ctranslate2(folder: Path, model: Any, audio: Sequence[ndarray]) -> None:
    from faster_whisper import WhisperModel

    network = WhisperModel(str(folder), "cpu", compute_type="float32")
    options = {"beam_size": 1, "temperature": 0, "no_speech_threshold": None}
    for wave in audio:
        # It would pad the log-mel with zeros, where harken and transformers pad the audio.
        window = np.pad(wave, (0, CLIP_SECONDS * model.frontend.sample_rate - len(wave)))
        segments, found = network.transcribe(
            window, model.text.language, without_timestamps=True, max_new_tokens=_TOKENS, **options
        )
        first = next(iter(segments), None)
        tokens = model.text.vocabulary.text_of(first.tokens) if first else []
        _check_whisper(
            model, wave, first.text if first else "", tokens, "faster-whisper", found.language
        )


@torch.no_grad()
def _check_whisper(
    model: Any,
    wave: ndarray,
    said: str,
    tokens: list[int] | None,
    library: str,
    language: str | None = None,
) -> None:
    """Each token must be one that harken's network would choose after those before it."""
    text, encoded = model.text, model.network.get_encoder()(model.features([torch.tensor(wave)]))[0]
    prompt = (
        [*text.task(language), text.settings.no_timestamps_token_id]
        if language
        else text.prompt(encoded)
    )
    own = text.decode(text.tokens("", lambda: encoded, _SECONDS, None)[1][:_TOKENS])
    if said.strip() == own.strip():
        return
    tokens = text.tokenizer.encode(said, add_special_tokens=False) if tokens is None else tokens
    ids = torch.tensor([prompt + tokens])
    logits = model.network(encoder_outputs=(encoded,), decoder_input_ids=ids).logits[
        0, len(prompt) - 1 : -1
    ]
    chosen = logits[range(len(tokens)), tokens]
    logits[:, text.vocabulary.suppressed] = -torch.inf
    logits[:1, text.vocabulary.suppressed_at_first] = -torch.inf
    if not tokens or (logits[:, : text.end].amax(1) - chosen).max() > _TIE:
        raise _differs(library, said, own)


def _differs(library: str, said: str, own: str) -> HarkenError:
    return HarkenError(
        f"With the export, {library} decodes {said.strip()!r} where harken decodes "
        f"{own.strip()!r}, so nothing was written. Upgrade {library}, or check on speech of your "
        "own with input=."
    )
