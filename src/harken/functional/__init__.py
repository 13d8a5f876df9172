"""Stateless tensor maths. Every module in harken is a thin layer over these functions."""

from harken.functional.beam_search import Automaton, Hypothesis, Network, beam_search
from harken.functional.cepstra import dct_matrix, deltas, lifter_weights, log_power
from harken.functional.dispatch import at_least_float32, block_rows, full_precision, fused_kernels
from harken.functional.filterbank import hertz_to_mel, mel_edges, mel_to_hertz, triangular_filters
from harken.functional.framing import frame, frame_count, preemphasize, window
from harken.functional.gaussians import (
    ABSENT,
    gaussian_coefficients,
    mixture_log_likelihood,
    mixture_moments,
    quadratic_terms,
)
from harken.functional.guards import safe_divide, safe_sqrt
from harken.functional.linear_prediction import autocorrelation, levinson, lpc
from harken.functional.noise import initial_noise, quietest_noise, recursive_noise
from harken.functional.normalization import normalize_by, normalize_sliding, normalize_utterance
from harken.functional.sequences import Moments, Signal, length_mask, sliding_mean, zero_padding
from harken.functional.spectra import all_pole_spectrum, mvdr_shape, mvdr_spectrum, power_spectrum
from harken.functional.subtraction import smooth_gain, subtract_noise
from harken.functional.trellis import (
    BestPath,
    Graph,
    Posteriors,
    forward_backward,
    total_log_likelihood,
    viterbi,
)
from harken.functional.weighted_prediction import swlp, wlp

__all__ = [
    "ABSENT",
    "Automaton",
    "BestPath",
    "Graph",
    "Hypothesis",
    "Moments",
    "Network",
    "Posteriors",
    "Signal",
    "all_pole_spectrum",
    "at_least_float32",
    "autocorrelation",
    "beam_search",
    "block_rows",
    "dct_matrix",
    "deltas",
    "forward_backward",
    "frame",
    "frame_count",
    "full_precision",
    "fused_kernels",
    "gaussian_coefficients",
    "hertz_to_mel",
    "initial_noise",
    "length_mask",
    "levinson",
    "lifter_weights",
    "log_power",
    "lpc",
    "mel_edges",
    "mel_to_hertz",
    "mixture_log_likelihood",
    "mixture_moments",
    "mvdr_shape",
    "mvdr_spectrum",
    "normalize_by",
    "normalize_sliding",
    "normalize_utterance",
    "power_spectrum",
    "preemphasize",
    "quadratic_terms",
    "quietest_noise",
    "recursive_noise",
    "safe_divide",
    "safe_sqrt",
    "sliding_mean",
    "smooth_gain",
    "subtract_noise",
    "swlp",
    "total_log_likelihood",
    "triangular_filters",
    "viterbi",
    "window",
    "wlp",
    "zero_padding",
]
