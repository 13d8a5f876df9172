"""Finding where an attention decoder has begun to repeat itself."""

from collections.abc import Sequence

# People repeat themselves too, so a loop has at least so many turns and so many tokens.
_TURNS, _TOKENS = 3, 30
_LONGEST_TURN = 100


def loop_start(tokens: Sequence[int]) -> int | None:
    """If the tokens end in a loop: how many to keep, which is up to the end of its first turn."""
    for period in range(1, min(_LONGEST_TURN, len(tokens) // _TURNS) + 1):
        start = len(tokens) - period
        while start and tokens[start - 1] == tokens[start - 1 + period]:
            start -= 1
        if len(tokens) - start >= max(_TOKENS, _TURNS * period):
            return start + period
    return None
