"""From state scores to words."""

import math
from dataclasses import dataclass

from torch import Tensor

from harken import functional as F
from harken.common.options import Options, option
from harken.errors import HarkenError
from harken.search.grammar import Grammar
from harken.search.hmm import Hmm
from harken.search.language_model import START, LanguageModel
from harken.search.lexicon import Lexicon
from harken.search.word_loop import word_loop

# A language model that has this token is over sub-word units, and the token ends a word.
WORD_BREAK = "<w>"
_MANY_WORDS = 1000


@dataclass(frozen=True)
class DecodingOptions(Options):
    lm_weight: float = option(8.0, low=0)
    word_penalty: float = option(0.0)
    duration_weight: float = option(0.0, low=0)
    beam: float = option(200.0, low=1)
    max_active: int = option(5000, low=1)


def vocabulary(lexicon: Lexicon, language_model: LanguageModel) -> list[str]:
    """The words that can be recognised: those that both know."""
    known = (word for word in lexicon.pronunciations if language_model.log10(word) > -math.inf)
    words = [word for word in known if word != WORD_BREAK]
    if not words:
        raise HarkenError(
            "The lexicon and the language model have no word in common. "
            "Check data.lexicon and data.language_model."
        )
    return words


class Decoder:
    """A beam search over a prefix tree of the vocabulary."""

    def __init__(self, lexicon: Lexicon, model: LanguageModel | Grammar, hmm: Hmm) -> None:
        if isinstance(model, Grammar):
            model = model.matched(lexicon)
            own = set(model.words)
            words = [word for word in lexicon.pronunciations if word in own]
            unigrams, joins = [0.0] * len(words), False
        else:
            words = vocabulary(lexicon, model)
            unigrams = [model.log10(word) * math.log(10) for word in words]
            joins = (WORD_BREAK,) in model.probabilities
        spellings = [lexicon.spellings[word] for word in words]
        self.written = [f"{spelling} " for spelling in spellings]
        self.automaton = model.automaton(words)
        if joins and isinstance(model, LanguageModel):
            # Each unit comes twice: bare, and with the break after it.
            history = (
                (START, WORD_BREAK) if (START, WORD_BREAK) in model.probabilities else (START,)
            )
            self.automaton = model.automaton([*words, WORD_BREAK], history)._replace(
                word_break=len(words)
            )
            self.written = [*spellings, *self.written]
        self.hmm, self.joins = hmm, joins
        # In CTC a junction ends a word, so there can be none inside one.
        share = len(words) > _MANY_WORDS and hmm.kind == Hmm.kind
        loop = word_loop(words * (1 + joins), lexicon, unigrams * (1 + joins), share)
        self.graph = hmm.expand(loop)

    def search(
        self, scores: Tensor, lengths: Tensor, options: DecodingOptions
    ) -> list[F.Hypothesis]:
        settings = options.as_dict()
        network = self.hmm.network(self.graph, settings.pop("duration_weight"))
        return F.beam_search(scores, lengths, network, self.automaton, **settings)

    def __call__(self, scores: Tensor, lengths: Tensor, options: DecodingOptions) -> list[str]:
        found = self.search(scores, lengths, options)
        return ["".join(self.written[word] for word in words).strip() for words, _ in found]
