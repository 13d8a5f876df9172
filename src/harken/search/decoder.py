"""From state scores to words."""

import math
from dataclasses import dataclass

from torch import Tensor

from harken import functional as F
from harken.errors import HarkenError
from harken.options import Options, option
from harken.search.hmm import Hmm
from harken.search.language_model import LanguageModel
from harken.search.lexicon import Lexicon
from harken.search.phone_graph import word_loop


@dataclass(frozen=True)
class DecodingOptions(Options):
    lm_weight: float = option(8.0, low=0)
    word_penalty: float = option(0.0)
    beam: float = option(200.0, low=1)
    max_active: int = option(5000, low=1)


def vocabulary(lexicon: Lexicon, language_model: LanguageModel) -> list[str]:
    """The words that can be recognised: those that both know."""
    words = [word for word in lexicon.pronunciations if language_model.log10(word) > -math.inf]
    if not words:
        raise HarkenError(
            "The lexicon and the language model have no word in common. "
            "Check data.lexicon and data.language_model."
        )
    return words


class Decoder:
    """A beam search over a prefix tree of the vocabulary."""

    def __init__(self, lexicon: Lexicon, language_model: LanguageModel, hmm: Hmm) -> None:
        words = vocabulary(lexicon, language_model)
        unigrams = [language_model.log10(word) * math.log(10) for word in words]
        self.spellings = [lexicon.spellings[word] for word in words]
        self.hmm = hmm
        self.graph = hmm.expand(word_loop(words, lexicon, unigrams))
        self.automaton = language_model.automaton(words)

    def search(
        self, scores: Tensor, lengths: Tensor, options: DecodingOptions
    ) -> list[F.Hypothesis]:
        network = self.hmm.network(self.graph)
        return F.beam_search(scores, lengths, network, self.automaton, **options.as_dict())

    def __call__(self, scores: Tensor, lengths: Tensor, options: DecodingOptions) -> list[str]:
        found = self.search(scores, lengths, options)
        return [" ".join(self.spellings[word] for word in words) for words, _ in found]
