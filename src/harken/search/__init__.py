"""Lexicon, language model, graphs, alignment and decoding."""

from harken.search.alignment import (
    Alignment,
    align,
    competitor_graph,
    transcript_graphs,
    warn_too_short,
)
from harken.search.arpa import format_arpa, read_arpa
from harken.search.ctc import ctc_graph, greedy_labels
from harken.search.decoder import Decoder, DecodingOptions, vocabulary
from harken.search.hmm import Hmm
from harken.search.language_model import LanguageModel
from harken.search.lexicon import SILENCE, Lexicon

__all__ = [
    "SILENCE",
    "Alignment",
    "Decoder",
    "DecodingOptions",
    "Hmm",
    "LanguageModel",
    "Lexicon",
    "align",
    "competitor_graph",
    "ctc_graph",
    "format_arpa",
    "greedy_labels",
    "read_arpa",
    "transcript_graphs",
    "vocabulary",
    "warn_too_short",
]
