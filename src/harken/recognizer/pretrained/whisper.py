"""Whisper (Radford et al. 2023) through transformers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.common.renaming import renamed_parameters
from harken.errors import HarkenError
from harken.frontends import Lengths, Waves, make_frontend, run_stages
from harken.frontends.cutting import CLIP_SECONDS, decode_in_pieces
from harken.recognizer.decoder_objectives import DECODER, DecoderTargets
from harken.recognizer.differentiable import DifferentiableRecognizer, require_transcripts
from harken.recognizer.hypothesis import Timed
from harken.recognizer.objectives import ObjectiveSpec, make_decoder_objective
from harken.recognizer.pretrained import attention
from harken.recognizer.pretrained.precision import half_type, in_half_precision
from harken.recognizer.pretrained.whisper_text import WhisperText
from harken.recognizer.pretrained.whisper_times import FRAME_SECONDS, token_starts
from harken.search.segments import words_of_tokens

RATE = 16000
_WINDOW = CLIP_SECONDS * RATE
_WINDOWS_AT_ONCE = 8
# Targets come in few sizes, because a CPU's matrix library keeps memory for each that it meets.
_SAMPLES_STEP, _TOKENS_STEP = 2 * RATE, 16
_SILENCE_AFTER = RATE // 2


class Whisper(DifferentiableRecognizer):
    """It decodes greedily, and takes audio of over 30 s in pieces that end in pauses.

    On a GPU it runs in half precision. So does its loss on a CPU that has bfloat16, and there its
    decoding too with `half_precision_decoding`.
    """

    default_objective = DECODER
    max_training_seconds = 0.9 * CLIP_SECONDS  # so that it can be slowed down
    is_attention_decoder = True

    def __init__(self, network: Any, tokenizer: Any, language: str | None = None) -> None:
        super().__init__()
        self.network = network.requires_grad_(False).eval()
        network.set_attn_implementation(attention.NAME)
        self.frontend, self.mel = (
            make_frontend("whisper", n_mels=network.config.num_mel_bins) for _ in range(2)
        )
        self.text = WhisperText(self.network, tokenizer, language)

    def shared_parts(self) -> tuple[object, ...]:
        return self.network, self.text.tokenizer, self.text.settings, self.text.in_type.halves

    def features(self, waves: Sequence[Tensor], window: int = _WINDOW) -> Tensor:
        """(samples,) audio of up to 30 s each, to the (batch, bands, 3000) input of the encoder."""
        padded = torch.stack([pad(wave, (0, window - len(wave))) for wave in waves])
        return self.mel(padded)[0][:, :-1].mT.float()

    def hypotheses(self, signal: F.Signal) -> list[str]:
        return decode_in_pieces(run_stages(self.stages(), signal), RATE, self._transcribe_pieces)

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        waves = _rows(run_stages(self.stages(), signal))
        decoded = self._tokens_of([wave for wave in waves if wave.any()])
        return [self._timed(*next(decoded), len(w)) if w.any() else ("", []) for w in waves]

    def objective(self, name: ObjectiveSpec = None, paths: str = "best") -> nn.Module:
        return make_decoder_objective(name or DECODER).to(self.frontend.device)

    @torch.no_grad()
    def targets(self, reference: F.Signal, texts: Sequence[str]) -> list[DecoderTargets]:
        targets, dtype = [], half_type(reference.values.device, on_cpu=True)
        for wave, text in zip(_rows(run_stages(self.stages(), reference)), texts, strict=True):
            encode = partial(self._encode, [wave], dtype)
            prompt, said = self.text.tokens(text, encode, len(wave) / RATE, dtype)
            size = len(prompt + said)
            spare = min(-size % _TOKENS_STEP, self.network.config.max_target_positions - size)
            tokens = reference.lengths.new_tensor([prompt + said + [self.text.end] * spare])
            counted = slice(len(prompt) - 1, size)
            targets.append(
                DecoderTargets(tokens, counted, self._states(wave, tokens)[counted].half())
            )
        return targets

    @renamed_parameters(lesson="targets")
    def target_loss(
        self, inputs: F.Signal, targets: list[DecoderTargets], objective: nn.Module
    ) -> tuple[Tensor, Tensor]:
        total = inputs.values.new_zeros(())
        for wave, own in zip(_rows(inputs), targets, strict=True):
            total = total + objective(self._states(wave, own.tokens), own)
        return total, inputs.lengths.new_tensor(sum(len(own.states) for own in targets))

    def loss(
        self, wave: Waves, lengths: Lengths, texts: Sequence[str], objective: Any = None
    ) -> Tensor:
        """The cross-entropy of each token of the transcripts, written as they are given."""
        self.objective(objective)
        audio = run_stages(self.stages(), self.frontend.signal(wave, lengths))
        require_transcripts(texts, len(audio.lengths))
        losses = []
        for wave, text in zip(_rows(audio), texts, strict=True):
            encoded = self._encode([wave], None)
            prompt, said = self.text.prompt(encoded), self.text.encode(text)
            logits = self._logits(encoded, audio.lengths.new_tensor([prompt + said]))
            wanted = audio.lengths.new_tensor([*said, self.text.end])
            losses.append(
                nn.functional.cross_entropy(logits[len(prompt) - 1 :], wanted, reduction="none")
            )
        return torch.cat(losses).mean()

    def _transcribe_pieces(self, pieces: list[Tensor]) -> list[str]:
        return [self.text.decode(tokens) for _, tokens in self._tokens_of(pieces)]

    def _tokens_of(self, pieces: list[Tensor]) -> Iterator[tuple[Tensor, list[int]]]:
        """Each piece as it is encoded, and the tokens of its hypothesis."""
        for first in range(0, len(pieces), _WINDOWS_AT_ONCE):
            own = pieces[first : first + _WINDOWS_AT_ONCE]
            encoded = self._encode(
                own, dtype := half_type(own[0].device, on_cpu=self.half_precision_decoding)
            )
            decoded = self.text.generate(encoded, [len(x) / RATE for x in own], dtype)
            yield from zip(encoded.split(1), decoded, strict=True)

    def _timed(self, encoded: Tensor, said: list[int], samples: int) -> Timed:
        if not said:
            return "", []
        tokens = torch.tensor([self.text.prompt(encoded) + said], device=encoded.device)
        frames = max(1, int(samples / RATE / FRAME_SECONDS))
        times = [
            FRAME_SECONDS * n
            for n in token_starts(self.network, encoded, tokens, len(said), frames)
        ]
        # A mark of punctuation takes up the pause after its word.
        spoken = [any(map(str.isalnum, self.text.decode([n]).replace("\ufffd", "x"))) for n in said]
        ends = [
            end if own else start for own, start, end in zip(spoken, times, times[1:], strict=False)
        ]
        words = words_of_tokens(list(zip(said, times, ends, strict=False)), self.text.decode)
        return " ".join(word.label for word in words), words

    def _encode(self, waves: Sequence[Tensor], dtype: torch.dtype | None) -> Tensor:
        encoder, features = self.text.in_type(dtype).get_encoder(), self.features(waves)
        # On a CPU, one window at a time stays in the cache.
        groups = features.split(1 if features.is_cpu else len(features))
        return torch.cat([in_half_precision(lambda x: encoder(x)[0], own, dtype) for own in groups])

    def _states(self, wave: Tensor, tokens: Tensor) -> Tensor:
        """In a window little longer than the speech. That will do, as the text is given."""
        dtype = half_type(wave.device, on_cpu=True)
        window = min(_WINDOW, -(-(len(wave) + _SILENCE_AFTER) // _SAMPLES_STEP) * _SAMPLES_STEP)
        network = self.text.in_type(dtype)

        def through(features: Tensor) -> Tensor:
            encoded = _encode_any_length(network.get_encoder(), features)
            return network.get_decoder()(tokens, encoder_hidden_states=encoded, use_cache=False)[0]

        return in_half_precision(through, self.features([wave], window), dtype)[0]

    def _logits(self, encoded: Tensor, tokens: Tensor) -> Tensor:
        return self.network(
            encoder_outputs=(encoded,), decoder_input_ids=tokens, use_cache=False
        ).logits[0]


def _encode_any_length(encoder: Any, features: Tensor) -> Tensor:
    """The encoder's own `forward` insists on 30 s."""
    hidden = nn.functional.gelu(encoder.conv2(nn.functional.gelu(encoder.conv1(features)))).mT
    hidden = hidden.contiguous() + encoder.embed_positions.weight[: hidden.shape[1]].to(hidden)
    for layer in encoder.layers:
        hidden = layer(hidden, None)
    return encoder.layer_norm(hidden)


def _rows(audio: F.Signal) -> list[Tensor]:
    lengths = audio.lengths.tolist()
    if max(lengths, default=0) > _WINDOW:
        raise HarkenError(f"Whisper's loss takes utterances of at most {CLIP_SECONDS} s.")
    return [row[:length] for row, length in zip(audio.values, lengths, strict=True)]
