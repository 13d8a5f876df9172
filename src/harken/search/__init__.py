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
from harken.search.decoder import WORD_BREAK, Decoder, DecodingOptions, vocabulary
from harken.search.grammar import Grammar
from harken.search.hmm import TOPOLOGIES, CtcTopology, Hmm
from harken.search.language_model import LanguageModel
from harken.search.lexicon import SILENCE, Lexicon
from harken.search.segments import Segment, Segmentation, segment

__all__ = [
    "SILENCE",
    "TOPOLOGIES",
    "WORD_BREAK",
    "Alignment",
    "CtcTopology",
    "Decoder",
    "DecodingOptions",
    "Grammar",
    "Hmm",
    "LanguageModel",
    "Lexicon",
    "Segment",
    "Segmentation",
    "align",
    "competitor_graph",
    "ctc_graph",
    "format_arpa",
    "greedy_labels",
    "read_arpa",
    "segment",
    "transcript_graphs",
    "vocabulary",
    "warn_too_short",
]
