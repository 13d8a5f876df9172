import pytest

from harken.recognizer import Program
from harken.scoring import Errors
from harken.tuning.validation import Judgement, Keeper


def judged(errors, loss):
    """Of a recording of ten words for each count of errors."""
    takes = [(str(n), Errors(words=10, substitutions=own)) for n, own in enumerate(errors)]
    return Judgement.of(takes, loss)


def kept_round(*rounds):
    keeper, target = Keeper(judged([4, 4, 4, 4], 2.0)), Program(lambda audio: "")
    for number, (errors, loss) in enumerate(rounds):
        keeper.offer(target, number, judged(errors, loss))
    return keeper.kept and keeper.kept[0]


@pytest.mark.parametrize(
    ("errors", "loss", "kept"),
    [
        ([4, 4, 4, 4], 1.9, 0),
        ([4, 4, 4, 4], 2.0, None),
        ([5, 4, 4, 4], 1.0, None),
        ([3, 4, 4, 4], 2.1, 0),
        ([0, 0, 0, 0], float("nan"), None),
    ],
)
def test_a_round_needs_fewer_errors_or_as_many_and_a_lower_loss(errors, loss, kept):
    assert kept_round((errors, loss)) == kept


def test_of_the_rounds_that_pass_the_lowest_loss_is_kept():
    fewer, fewest, level = [3] * 4, [1] * 4, [4] * 4
    assert kept_round((fewer, 2.3), (fewer, 2.2), (fewest, 2.25), (level, 2.1)) == 1
    assert kept_round((fewest, 2.1), (level, 1.9), (fewest, 2.05)) == 1
