import random
from functools import cache

from harken.scoring import count_errors, total_errors


@cache
def distance(a, b):
    if not a or not b:
        return len(a) + len(b)
    return min(
        distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0])
    )


def test_counts_equal_the_recursive_definition():
    draw = random.Random(0)
    for _ in range(200):
        said, heard = (tuple(draw.choices(["a", "bé", "cab"], k=draw.randrange(6))) for _ in "12")
        errors = count_errors(" ".join(said), " ".join(heard))
        assert errors.errors == distance(said, heard)
        assert errors.insertions - errors.deletions == len(heard) - len(said)
        assert errors.character_errors == distance(" ".join(said), " ".join(heard))


def test_rates_pool_the_counts_and_ignore_case_and_punctuation():
    errors = total_errors(["One, two three.", "go"], ["ONE TWO THREE", "no"])
    assert (errors.wer, errors.cer) == (25, 100 / 15)
