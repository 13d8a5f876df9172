"""The lexicon and the language model of a recogniser that is about to be trained."""

from collections.abc import Sequence
from itertools import chain

from harken.common.files import PathLike, user_path
from harken.data import Corpus, read_lines
from harken.errors import HarkenError, abridge, warn
from harken.search import WORD_BREAK, LanguageModel, Lexicon, read_arpa, vocabulary
from harken.search.unknown_words import SPOKEN_NOISE, Guesser


class Words:
    """Words that the transcripts have and the lexicon lacks are added to it, by guesses."""

    def __init__(self, corpus: Corpus, lm_order: int, lm_text: PathLike | None = None) -> None:
        if lm_text and corpus.language_model:
            raise HarkenError("Give lm_text to estimate a model from, or data.language_model.")
        texts = [utterance.text for utterance in corpus.train]
        extra = [line for _, line in read_lines(user_path(lm_text))] if lm_text else []
        lexicon = Lexicon.read(corpus.lexicon) if corpus.lexicon else Lexicon.spelled(texts)
        self.guesser = Guesser(lexicon, SPOKEN_NOISE)
        self.unknown, lexicon = self.guesser.announce(corpus.train), self.guesser.lexicon
        given = read_arpa(corpus.language_model, lexicon) if corpus.language_model else None
        if not corpus.lexicon:
            listed = (own[0] for own in given.probabilities if len(own) == 1) if given else ()
            others = chain(listed, *map(lexicon.keys, extra))
            lexicon = lexicon.extended(word for word in others if word != WORD_BREAK)
        _warn_of_unspoken(extra, lexicon)
        keyed = (" ".join(lexicon.keys(text)) for text in chain(texts, extra))
        self.model = given or LanguageModel.estimate(keyed, lexicon.pronunciations, lm_order)
        vocabulary(lexicon, self.model)
        self.lexicon = lexicon.commonest_first(texts)


def _warn_of_unspoken(texts: Sequence[str], lexicon: Lexicon) -> None:
    if missing := dict.fromkeys(word for text in texts for word in lexicon.missing(text)):
        warn(
            f"{len(missing)} word(s) of lm_text have no pronunciation, and cannot be recognised: "
            f"{abridge(missing)}."
        )
