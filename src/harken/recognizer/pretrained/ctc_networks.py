"""CTC networks on raw audio, such as wav2vec 2.0, HuBERT and WavLM."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.common.extras import load_torchaudio
from harken.data import Utterance, split_words
from harken.errors import HarkenError, abridge, unknown, warn
from harken.frontends import make_frontend, run_stages
from harken.frontends.cutting import CLIP_SECONDS, decode_in_pieces
from harken.recognizer.external import CtcRecognizer, Letters, Tokenizer
from harken.recognizer.objectives import Ctc, Supervision
from harken.recognizer.pretrained.precision import Halved, half_type, in_half_precision
from harken.search import align

# Their convolutions need 25 ms of audio.
_SHORTEST_SECONDS = 0.05
# For learning, lengths come in steps. A CPU's matrix library compiles and keeps kernels for each,
# and for the gradient of a strided convolution that can take longer than the gradient itself.
SECONDS_STEP = 0.5


class EachAlone(nn.Module):
    """Many of these networks normalise over the padding too, so none is ever given any."""

    halved: Halved | None = None  # with one, it runs in half precision on a CPU too

    def __init__(
        self,
        network: nn.Module,
        logits: Callable[[Any], Tensor],
        standardize: bool,
        sample_rate: int,
    ) -> None:
        """`logits` picks those out of what the network returns."""
        super().__init__()
        self.network, self.logits = network.requires_grad_(False).eval(), logits
        self.standardize, self.shortest = standardize, round(_SHORTEST_SECONDS * sample_rate)

    def forward(self, wave: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        rows = [self._one(row[:n].float()) for row, n in zip(wave, lengths.tolist(), strict=True)]
        return pad_sequence(rows, batch_first=True), lengths.new_tensor(list(map(len, rows)))

    @contextmanager
    def in_half_precision(self, halves: dict[str, Any]) -> Iterator[None]:
        """On a CPU too, if it has the type. `halves` keeps the converted weights between uses."""
        self.halved = Halved(self.network)
        self.halved.halves = halves
        try:
            yield
        finally:
            del self.halved

    def _one(self, samples: Tensor) -> Tensor:
        samples = pad(samples, (0, max(0, self.shortest - len(samples))))
        if self.standardize:  # as transformers' feature extractor does, which has no gradient
            samples = nn.functional.layer_norm(samples, samples.shape, eps=1e-7)
        dtype = half_type(samples.device, on_cpu=bool(self.halved))
        network = self.halved(dtype) if self.halved and samples.is_cpu else self.network
        return in_half_precision(lambda x: self.logits(network(x[None]))[0], samples, dtype)


class FrozenCtc(CtcRecognizer):
    """It takes long audio in pieces, because attention grows with the square of the length."""

    is_waveform_network = True
    max_training_seconds = float(CLIP_SECONDS)
    extractor: Any = None  # transformers' own, which an export needs

    def __init__(self, network: EachAlone, tokens: Tokenizer, blank: int, sample_rate: int) -> None:
        super().__init__(network, tokens, "waveform", make_frontend(sample_rate=sample_rate), blank)
        self.halves: dict[str, Any] = {}

    def shared_parts(self) -> tuple[object, ...]:
        return self.network, self.tokenizer, self.halves

    def targets(self, reference: F.Signal, texts: Sequence[str]) -> Supervision:
        with self._for_tuning(reference) as audio:
            return super().targets(audio, texts)

    @torch.no_grad()
    def targets_for(
        self, objective: nn.Module | None, reference: F.Signal, texts: Sequence[str]
    ) -> Supervision:
        """The CTC loss sums over all alignments, so any will do, and the network need not run."""
        if type(objective) is not Ctc or not all(text and self._can_spell(text) for text in texts):
            return self.targets(reference, texts)
        graph, rate = self.graph(texts), self.frontend.sample_rate
        first, more = self._frames_in_seconds
        frames = (first + (reference.lengths - rate) * more // rate).clamp_min(1)
        scores = reference.values.new_zeros(
            len(texts), int(frames.max()), int(graph.emission.max()) + 1
        )
        return Supervision(graph, align(scores, frames, graph))

    @cached_property
    def _frames_in_seconds(self) -> tuple[int, int]:
        """In the first second of audio, and in each further one."""
        lengths = torch.tensor([1, 2], device=self.frontend.device) * self.frontend.sample_rate
        silence = torch.zeros(2, 2 * self.frontend.sample_rate, device=lengths.device)
        one, two = self.score(silence, lengths)[1].tolist()
        return one, two - one

    def target_loss(self, inputs: F.Signal, *args: Any, **keywords: Any) -> tuple[Tensor, Tensor]:
        with self._for_tuning(inputs) as audio:
            return super().target_loss(audio, *args, **keywords)

    @contextmanager
    def _for_tuning(self, audio: F.Signal) -> Iterator[F.Signal]:
        """With `half_precision_decoding` a CPU gets few lengths, and uses bfloat16 if it has it."""
        wave, lengths, network = audio.values, audio.lengths, self.network
        if not (wave.is_cpu and self.half_precision_decoding):
            yield audio
            return
        assert isinstance(network, EachAlone)
        step = round(SECONDS_STEP * self.frontend.sample_rate)
        wave = pad(F.zero_padding(wave, lengths), (0, -wave.shape[1] % step))
        with network.in_half_precision(self.halves):
            yield audio.with_audio(wave)._replace(lengths=lengths + -lengths % step)

    def hypotheses(self, signal: F.Signal) -> list[str]:
        def decode_pieces(pieces: list[Tensor]) -> list[str]:
            batches = ((own[None], signal.lengths.new_tensor([len(own)])) for own in pieces)
            return [self.decode(*self.score(*batch))[0] for batch in batches]

        return decode_in_pieces(
            run_stages(self.stages(), signal), self.frontend.sample_rate, decode_pieces
        )

    def usable_for_training(self, speech: Sequence[Utterance]) -> list[Utterance]:
        if odd := [utterance.place for utterance in speech if not self._can_spell(utterance.text)]:
            warn(
                f"The network cannot spell {len(odd)} transcript(s), so its own hypotheses take "
                f"their place: {abridge(odd, 3)}."
            )
        return list(speech)

    def with_pseudo_labels(
        self, texts: Sequence[str], scores: Tensor, lengths: Tensor
    ) -> list[str]:
        return super().with_pseudo_labels(
            [text * self._can_spell(text) for text in texts], scores, lengths
        )

    def _can_spell(self, text: str) -> bool:
        try:
            self.tokenizer.encode(text)
        except HarkenError:
            return False
        return True


class HubTokens:
    """A transformers tokenizer, whatever case its vocabulary is in."""

    def __init__(self, tokenizer: Any) -> None:
        self.tokenizer = tokenizer

    def encode(self, text: str) -> list[int]:
        words = " ".join(split_words(text))
        for spelling in (words, words.replace("-", " ")):
            for case in (spelling, spelling.upper(), spelling.lower()):
                labels = self.tokenizer.encode(case, add_special_tokens=False)
                if self.tokenizer.unk_token_id not in labels:
                    return labels
        raise HarkenError(f"The network has no tokens for some of {text!r}.")

    def decode(self, labels: list[int]) -> str:
        special = set(self.tokenizer.all_special_ids) - {
            getattr(self.tokenizer, "word_delimiter_token_id", None)
        }
        return self.tokenizer.decode([n for n in labels if n not in special], group_tokens=False)


def from_transformers(network: Any, tokenizer: Any, extractor: Any) -> FrozenCtc:
    rate = extractor.sampling_rate
    alone = EachAlone(network, attrgetter("logits"), extractor.do_normalize, rate)
    recognizer = FrozenCtc(alone, HubTokens(tokenizer), network.config.pad_token_id, rate)
    recognizer.extractor = extractor
    return recognizer


def from_torchaudio(name: str) -> FrozenCtc:
    pipelines = load_torchaudio().pipelines
    bundles = {
        n: own for n, own in vars(pipelines).items() if isinstance(own, pipelines.Wav2Vec2ASRBundle)
    }
    if name not in bundles:
        raise unknown("torchaudio bundle", name, bundles)
    try:
        network = bundles[name].get_model(dl_kwargs={"progress": False})
    except (OSError, RuntimeError) as error:
        raise HarkenError(f"Cannot get the weights of torchaudio's {name}: {error}") from error
    rate = int(bundles[name].sample_rate)
    alone = EachAlone(network, itemgetter(0), False, rate)  # a bundle standardises by itself
    return FrozenCtc(alone, Letters(bundles[name].get_labels()), 0, rate)
