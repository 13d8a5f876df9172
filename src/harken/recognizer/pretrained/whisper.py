"""Whisper (Radford et al. 2023) through transformers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.common.renaming import renamed_parameters
from harken.errors import HarkenError
from harken.frontends import Lengths, Waves, make_frontend, run_stages
from harken.frontends.cutting import CLIP_SECONDS, Cutting, decode_in_pieces
from harken.frontends.registry import WHISPER_FRONTENDS
from harken.recognizer.adapter import Adapter
from harken.recognizer.decoder_objectives import DECODER, DecoderTargets
from harken.recognizer.differentiable import DifferentiableRecognizer, require_transcripts
from harken.recognizer.hypothesis import Hypothesis, Timed
from harken.recognizer.objectives import ObjectiveSpec, make_decoder_objective
from harken.recognizer.pretrained import attention
from harken.recognizer.pretrained.precision import (
    HalfOnDevice,
    Halved,
    half_type,
    in_half_precision,
)
from harken.recognizer.pretrained.whisper_text import WhisperText
from harken.recognizer.pretrained.whisper_windows import RATE, ClipDecoder

_WINDOW = CLIP_SECONDS * RATE
# Targets come in few sizes, because a CPU's matrix library keeps memory for each that it meets.
_SAMPLES_STEP, _TOKENS_STEP = 2 * RATE, 16
_SILENCE_AFTER = RATE // 2


class Whisper(DifferentiableRecognizer):
    """It decodes with timestamps, and takes audio of over 30 s in pieces that end in pauses.

    On a GPU it runs in half precision. So does its loss on a CPU that has bfloat16, and there its
    decoding too with `half_precision_decoding`.
    """

    default_objective = DECODER
    max_training_seconds = 0.9 * CLIP_SECONDS  # so that it can be slowed down
    is_attention_decoder = True
    cutting = Cutting(faint=True)
    beam = 1

    def __init__(self, network: Any, tokenizer: Any, language: str | None = None) -> None:
        super().__init__()
        self.network = network.requires_grad_(False).eval()
        network.set_attn_implementation(attention.NAME)
        self.frontend, self.mel = (
            make_frontend("whisper", n_mels=network.config.num_mel_bins) for _ in range(2)
        )
        self.frontend.mask_weights = "whisper"
        self.text = WhisperText(self.network, tokenizer, language)
        self.half_on_device = HalfOnDevice()
        self.language = self.text.language if self.text.multilingual else "en"

    def set_decoding(self, beam: int | None = None, prompt: str | None = None) -> None:
        self.beam = beam or self.beam
        if prompt is not None:
            self.text.set_context(prompt)

    def shared_parts(self) -> tuple[object, ...]:
        text = self.text
        return self.network, text.tokenizer, text.settings, text.in_type.halves, self.half_on_device

    def copy(self) -> Self:
        other = super().copy()
        other.half_on_device.restore(
            other.network, other.trainable_weights().values(), to_learn=True
        )
        return other

    def merge_adapter(self, adapter: Adapter) -> None:
        device = self.frontend.device
        self.cpu()
        # Copies share these, and their weights stay as they were.
        self.half_on_device, self.text.in_type = HalfOnDevice(), Halved(self.network)
        super().merge_adapter(adapter)
        self.to(device)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Every move between devices comes through here."""
        device = fn(torch.empty(0, device=self.frontend.device)).device
        self.half_on_device.prepare(self.network, device, self.trainable_weights().values())
        return super()._apply(fn, recurse)

    def features(self, waves: Sequence[Tensor], window: int = _WINDOW) -> Tensor:
        """(samples,) audio of up to 30 s each, to the (batch, bands, 3000) input of the encoder."""
        padded = torch.stack([pad(wave, (0, window - len(wave))) for wave in waves])
        own, bands = self.frontend, self.mel.options.n_mels
        # A front-end of any other kind only holds the enhancers.
        mel = own if own.name in WHISPER_FRONTENDS.values() and own.dims == bands else self.mel
        signal = run_stages([mel.analysis, *mel.features.values()], mel.signal(padded))
        return signal.values[:, :-1].mT.float()

    def hypotheses(self, signal: F.Signal) -> list[str]:
        def texts(pieces: list[Tensor]) -> list[str]:
            return [own.text for own in self._decode(pieces, timed=False)]

        return decode_in_pieces(run_stages(self.stages(), signal), RATE, texts, self.cutting)

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        return [(own.text, list(own.words or ())) for own in self.detailed_hypotheses(signal, True)]

    def detailed_hypotheses(self, signal: F.Signal, timed: bool) -> list[Hypothesis]:
        if not timed and signal.lengths.max() > _WINDOW:
            return super().detailed_hypotheses(signal, timed)
        return self._decode(_rows(run_stages(self.stages(), signal)), timed)

    @torch.no_grad()
    def language_chances(self, wave: Tensor, window: int = _WINDOW) -> Tensor:
        """For (samples,) audio, the probability of each of `text.languages`."""
        dtype, start = (
            half_type(wave.device, on_cpu=True),
            self.text.settings.decoder_start_token_id,
        )
        network, tokens = self.text.in_type(dtype), torch.tensor([[start]], device=wave.device)

        def through(features: Tensor) -> Tensor:
            encoded = encode_any_length(network.get_encoder(), features)
            return network(encoder_outputs=(encoded,), decoder_input_ids=tokens, use_cache=False)[0]

        logits = in_half_precision(through, self.features([wave], window), dtype)[0, 0]
        return logits[list(self.text.languages.values())].softmax(0).cpu()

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
            total = total + objective(states := self._states(wave, own.tokens), own)
            if weight := getattr(objective, "divergence_weight", 0):
                total = total + weight * self._divergence(states[own.counted], own.states)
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
            encoded = self._encode([wave], dtype := half_type(wave.device, on_cpu=False))
            prompt, said = self.text.prompt(encoded, dtype), self.text.encode(text)
            tokens = audio.lengths.new_tensor([prompt + said])
            logits = in_half_precision(partial(self._logits, tokens=tokens), encoded, dtype)
            wanted = audio.lengths.new_tensor([*said, self.text.end])
            losses.append(
                nn.functional.cross_entropy(logits[len(prompt) - 1 :], wanted, reduction="none")
            )
        return torch.cat(losses).mean()

    def _decode(self, clips: list[Tensor], timed: bool) -> list[Hypothesis]:
        dtype = half_type(self.frontend.device, on_cpu=self.half_precision_decoding)
        return ClipDecoder(self.text, partial(self._encode, dtype=dtype), dtype, self.beam)(
            clips, timed
        )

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
            encoded = encode_any_length(network.get_encoder(), features)
            return network.get_decoder()(tokens, encoder_hidden_states=encoded, use_cache=False)[0]

        return in_half_precision(through, self.features([wave], window), dtype)[0]

    def _divergence(self, states: Tensor, wanted: Tensor) -> Tensor:
        """Of the tokens' probabilities, summed over the places."""
        dtype = half_type(states.device, on_cpu=True)
        logits = partial(logits_of, self.text.in_type(dtype))
        own, other = (
            in_half_precision(logits, x, dtype).log_softmax(1) for x in (states, wanted.to(states))
        )
        return nn.functional.kl_div(own, other, reduction="sum", log_target=True)

    def _logits(self, encoded: Tensor, tokens: Tensor) -> Tensor:
        return self.network(
            encoder_outputs=(encoded,), decoder_input_ids=tokens, use_cache=False
        ).logits[0]


def encode_any_length(encoder: Any, features: Tensor) -> Tensor:
    """The encoder's own `forward` insists on 30 s."""
    hidden = nn.functional.gelu(encoder.conv2(nn.functional.gelu(encoder.conv1(features)))).mT
    hidden = hidden.contiguous() + encoder.embed_positions.weight[: hidden.shape[1]].to(hidden)
    for layer in encoder.layers:
        hidden = layer(hidden, None)
        hidden = hidden[0] if isinstance(hidden, tuple) else hidden  # before transformers 5.4
    return encoder.layer_norm(hidden)


def logits_of(network: Any, states: Tensor) -> Tensor:
    """For the decoder's (places, width) last states."""
    return network.proj_out(pad(states, (0, 0, 0, -len(states) % _TOKENS_STEP)))[: len(states)]


def _rows(audio: F.Signal) -> list[Tensor]:
    lengths = audio.lengths.tolist()
    if max(lengths, default=0) > _WINDOW:
        raise HarkenError(f"Whisper's loss takes utterances of at most {CLIP_SECONDS} s.")
    return [row[:length] for row, length in zip(audio.values, lengths, strict=True)]
