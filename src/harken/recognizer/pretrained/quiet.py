"""Keeping transformers' own chatter off the terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from harken.common.extras import require


@contextmanager
def quietly() -> Iterator[None]:
    """Its hints are about choices that harken has made. Missing weights are checked separately."""
    logging = require("transformers.utils.logging", "transformers")
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
