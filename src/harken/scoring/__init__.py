"""Error rates."""

from harken.scoring.error_rates import Errors, count_errors, total_errors

__all__ = ["Errors", "count_errors", "total_errors"]
