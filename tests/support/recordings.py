"""Clips with the silence that recordings have around them."""

import numpy as np

KINDS = ("digital silence", "dither", "room noise")


def padded(clip, kind, seconds, rate=16000):
    """Room noise is the clip's quietest tenth of a second, forwards and backwards."""
    count, tenth = round(seconds * rate), rate // 10
    if kind == "room noise":
        quiet = min(clip[: len(clip) // tenth * tenth].reshape(-1, tenth), key=np.std)
        pause = np.resize(np.concatenate([quiet, quiet[::-1]]), count)
    else:
        pause = np.random.default_rng(0).triangular(-1, 0, 1, count) / 32768 * (kind == "dither")
    return np.concatenate([pause[::-1], clip, pause]).astype(np.float32)
