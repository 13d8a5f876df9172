"""Back-off n-gram language models."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from harken import functional as F
from harken.data.text.words import match_words
from harken.search.smoothing import Distribution, Ngram, kneser_ney

START, END = "<s>", "</s>"
IMPOSSIBLE = -99.0


@dataclass
class LanguageModel:
    """Log10 probabilities and back-off weights, as in an ARPA file, over a lexicon's keys."""

    probabilities: dict[Ngram, float] = field(default_factory=dict)
    backoffs: dict[Ngram, float] = field(default_factory=dict)

    @property
    def order(self) -> int:
        return max(map(len, self.probabilities))

    def log10(self, word: str, history: Sequence[str] = ()) -> float:
        context, weight = tuple(history), 0.0
        while (*context, word) not in self.probabilities:
            if not context:
                return -math.inf
            context, weight = context[1:], weight + self.backoffs.get(context, 0.0)
        return weight + self.probabilities[*context, word]

    @classmethod
    def estimate(
        cls, texts: Iterable[str], vocabulary: Iterable[str] = (), order: int = 2
    ) -> "LanguageModel":
        """By Kneser-Ney smoothing. Words of the `vocabulary` that no text has are possible too."""
        spellings = {key: key for key in vocabulary}
        sentences = ((START, *(key for key, _ in match_words(t, spellings)), END) for t in texts)
        distributions = kneser_ney(sentences, order)
        _, shares, rest = next(distributions, Distribution((), {}, 1.0))
        known = sorted({END, *spellings, *shares})
        model = cls({(START,): IMPOSSIBLE})
        for word in known:
            model.probabilities[word,] = math.log10(shares.get(word, 0) + rest / len(known))
        for context, shares, rest in distributions:
            for word, share in shares.items():
                shorter = 10 ** model.log10(word, context[1:])
                model.probabilities[*context, word] = math.log10(share + rest * shorter)
            model.backoffs[context] = math.log10(rest)
        return model

    def automaton(self, words: Sequence[str], start: Ngram = (START,)) -> F.Automaton:
        """The model over `words`, numbered in that order, in natural logarithms."""
        number = {word: index for index, word in enumerate(words)}
        usable = number.keys() | {START, END}
        ngrams = [ngram for ngram in self.probabilities if usable.issuperset(ngram)]
        order = self.order
        contexts: dict[Ngram, int] = {(): 0}
        for ngram in ngrams:
            matters = len(ngram) < order and self.backoffs.get(ngram) and ngram[-1] != END
            context = ngram if matters else ngram[:-1]
            while context not in contexts:
                contexts[context], context = len(contexts), context[:-1]

        def longest(history: Ngram) -> int:
            return contexts[history] if history in contexts else longest(history[1:])

        # A pruned model may list an n-gram without its prefix, which still needs a way in.
        entries = (context for context in contexts if context and context not in self.probabilities)
        arcs = sorted(
            (
                contexts[ngram[:-1]],
                number[ngram[-1]],
                longest(ngram),
                self.log10(ngram[-1], ngram[:-1]),
            )
            for ngram in (*ngrams, *entries)
            if ngram[-1] in number
        )
        source, word, target, weight = np.array(arcs).reshape(-1, 4).T
        ends = (END,) in self.probabilities
        return F.Automaton(
            start=longest(start),
            final=np.array([self.log10(END, c) if ends else 0.0 for c in contexts]) * math.log(10),
            fallback=np.array([longest(c[1:]) if c else -1 for c in contexts]),
            fallback_weight=np.array([self.backoffs.get(c, 0.0) for c in contexts]) * math.log(10),
            first_arc=np.searchsorted(source, np.arange(len(contexts) + 1)),
            word=word.astype(np.int64),
            target=target.astype(np.int64),
            weight=weight * math.log(10),
        )
