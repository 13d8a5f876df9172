"""Error rates and significance."""

from harken.scoring.error_rates import Errors, count_errors, errors_of, total_errors
from harken.scoring.significance import (
    aligned_words,
    bootstrap_interval,
    holm,
    matched_pairs,
    mcnemar,
    wilcoxon,
)

__all__ = [
    "Errors",
    "aligned_words",
    "bootstrap_interval",
    "count_errors",
    "errors_of",
    "holm",
    "matched_pairs",
    "mcnemar",
    "total_errors",
    "wilcoxon",
]
