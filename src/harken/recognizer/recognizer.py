"""Front-end, acoustic model and search as one module."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from types import MappingProxyType

from torch import Tensor

from harken import functional as F
from harken.acoustic import Scorer
from harken.acoustic.scorer import SCORERS
from harken.common.files import PathLike
from harken.data import Utterance
from harken.frontends import Frontend
from harken.frontends.cutting import Cutting
from harken.recognizer.aligning import AligningRecognizer
from harken.recognizer.folder import weights_of, write_folder
from harken.recognizer.hypothesis import Timed
from harken.search import (
    Decoder,
    DecodingOptions,
    Grammar,
    Hmm,
    LanguageModel,
    Lexicon,
    Segmentation,
    competitor_graph,
    format_arpa,
    segment,
    transcript_graphs,
)
from harken.search.alignable import without_too_long
from harken.search.long_alignment import align_long
from harken.search.unknown_words import Guesser


class Recognizer(AligningRecognizer):
    """One differentiable function from waveform to HMM state scores, and a search over those.

    `harken.train` and `harken.load` make one. Called on (batch, samples) audio, it gives
    (batch, frames, states) scores and their lengths.

    Args:
        frontend: From audio to (batch, frames, dims) features.
        acoustic: From those to scores.
        hmm: The states of each phone, and their transitions.
        lexicon, language_model: What can be said.
        decoding: The weights and the beam of the search.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> said, wave, lengths = harken.data.read_batch(corpus.train[:2], 16000)
    >>> model.recognize(wave, lengths) == [utterance.text for utterance in said]
    True
    >>> model.loss(wave, lengths, [utterance.text for utterance in said]).shape
    torch.Size([])
    """

    reference = MappingProxyType({"kind": "harken", "name": "one of harken's own recognisers"})
    cutting = Cutting(margin=0.25, piece=6, ending_pause=0.35, usual_pause=0.7)
    grammar: Grammar | None = None

    def __init__(
        self,
        frontend: Frontend,
        acoustic: Scorer,
        hmm: Hmm,
        lexicon: Lexicon,
        language_model: LanguageModel,
        decoding: DecodingOptions | None = None,
    ) -> None:
        super().__init__()
        self.frontend, self.acoustic, self.hmm = frontend, acoustic, hmm
        self.lexicon, self.language_model = lexicon, language_model
        self.decoding, self._guesser = decoding or DecodingOptions(), Guesser(lexicon)

    def score(self, inputs: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        return self.acoustic(inputs, lengths), self.acoustic.frames(lengths)

    def graph(self, texts: Sequence[str]) -> F.Graph:
        return self.hmm.with_transitions(
            transcript_graphs(texts, self.guesser.covering(texts), self.hmm)
        )

    def decode(self, scores: Tensor, lengths: Tensor) -> list[str]:
        return self.decoder(scores, lengths, self.decoding)

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        return self.decode_timed(*self.evidence(signal, self.stages())[2:4])

    def decode_timed(self, scores: Tensor, lengths: Tensor) -> list[Timed]:
        texts = self.decode(scores, lengths)
        if self.decoder.joins:  # its words are not the lexicon's
            return [(text, None) for text in texts]
        found = self.segment(scores, lengths, texts)
        return [(text, own and own.words) for text, own in zip(texts, found, strict=True)]

    def segment(
        self, scores: Tensor, lengths: Tensor, texts: Sequence[str]
    ) -> list[Segmentation | None]:
        """The times of each transcript's words and phones, or None if its audio is too short."""
        return segment(scores, lengths, texts, self.guesser.covering(texts), self.hmm, self.hop)

    def align_scores(self, scores: Iterable[Tensor], text: str) -> Segmentation | None:
        """As `segment`, for one recording of any length, in (frames, columns) parts."""
        lexicon = self.guesser.covering([text])
        return align_long(scores, lexicon.spell(text), lexicon, self.hmm, self.hop)

    def restrict(self, grammar: Grammar) -> None:
        """Decode by a grammar in place of the language model. This is not saved."""
        self.decoder, self.grammar = Decoder(self.lexicon, grammar, self.hmm), grammar

    def with_acoustic(self, acoustic: Scorer) -> "Recognizer":
        """A recogniser with another scorer over the same states. It shares the other parts."""
        words = (self.lexicon, self.language_model, self.decoding)
        other = Recognizer(self.frontend, acoustic, self.hmm, *words).train(self.training)
        other.decoder, other._guesser, other.text_rules = (
            self.decoder,
            self.guesser,
            self.text_rules,
        )
        other.grammar = self.grammar
        return other

    @property
    def guesser(self) -> Guesser:
        """It pronounces the words of transcripts that the lexicon lacks."""
        if self._guesser.given is not self.lexicon:
            self._guesser = Guesser(self.lexicon)
        return self._guesser

    @property
    def hop(self) -> float:
        """The seconds from one frame of scores to the next."""
        return self.frontend.options.hop_seconds * self.acoustic.stride

    @property
    def log_prior(self) -> Tensor:
        return self.acoustic.log_prior

    def competitors(self) -> F.Graph:
        return self.hmm.with_transitions(self._competitors)

    def shared_parts(self) -> tuple[object, ...]:
        return self.lexicon, self.language_model, self.decoder, self.guesser

    def usable_for_training(self, speech: Sequence[Utterance]) -> list[Utterance]:
        return without_too_long(speech, self.lexicon)

    def normalize_text(self, text: str) -> str:
        return " ".join(self.lexicon.spell(super().normalize_text(text)))

    def save(self, folder: PathLike) -> None:
        """Write a model folder for `harken.load`."""
        description = {
            "frontend": self.frontend.describe(),
            "acoustic": {"kind": self.acoustic.kind, **self.acoustic.describe()},
            "hmm": {"kind": self.hmm.kind, **self.hmm.describe()},
            "decoding": self.decoding.as_dict(),
            **self._tuned_in(),
            **self._plugins(*SCORERS.plugins_among(self.acoustic.kind)),
        }
        parts = {
            "weights": weights_of(self),
            "lexicon": self.lexicon.as_text().encode(),
            "language_model": format_arpa(self.language_model).encode(),
        }
        write_folder(folder, description, parts)

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.lexicon, self.language_model, self.hmm)

    @cached_property
    def _competitors(self) -> F.Graph:
        return competitor_graph(self.lexicon, self.language_model, self.hmm)
