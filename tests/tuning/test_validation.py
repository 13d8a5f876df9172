"""One validator and one rule decide what every method hands back."""

import math
from dataclasses import replace

import pytest

import harken
from harken.data import Condition
from harken.recognizer import Program
from harken.runtime import Run
from harken.scoring import Errors
from harken.tuning import Calibration, Tuned, ValidationScore
from harken.tuning.validation import Decoded, Validation, Validator, difference

NAN = math.nan


def kept_round(original, *rounds):
    """Each is the errors in ten words, and the loss."""
    results = iter([original, *rounds])

    def decode(_model):
        errors, loss = next(results)
        return Decoded([("one", "a " * 10, "b " * errors + "a " * (10 - errors))], loss)

    model = Program(lambda audio: "")
    validator = Validator(model, decode, Run())
    validator.start(model)
    for number in range(len(rounds)):
        validator.offer(model, number)
    return validator.kept and validator.kept[0]


@pytest.mark.parametrize(
    ("errors", "loss", "kept"),
    [(4, 1.9, 0), (4, 2.0, None), (5, 1.0, None), (3, 2.1, 0), (0, NAN, None)],
)
def test_a_round_needs_fewer_errors_or_as_many_and_a_lower_loss(errors, loss, kept):
    assert kept_round((4, 2.0), (errors, loss)) == kept


def test_of_the_rounds_that_pass_the_lowest_loss_is_kept():
    assert kept_round((4, 2.0), (3, 2.3), (3, 2.2), (1, 2.25), (4, 2.1)) == 1
    assert kept_round((4, 2.0), (1, 2.1), (4, 1.9), (1, 2.05)) == 1


def test_without_a_loss_the_errors_decide():
    assert kept_round((4, NAN), (5, NAN)) is None
    assert kept_round((4, NAN), (2, NAN), (3, NAN)) == 0


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ([0, 1, 0, 1, 0, 0], "-16.7, with 95 % limits of -20.0 to -13.3."),
        ([1, 3, 1, 2, 2, 2], "That gain is too small to tell"),
        ([1, 3, 2, 2, 2, 2], "as many errors, so nothing shows that it helps."),
        ([0, 0], "Too few"),
    ],
)
def test_the_summary_says_what_can_be_told(after, words):
    both = [
        Validation.of([(str(n), Errors(10, own)) for n, own in enumerate(counts)], 1.0)
        for counts in ([2] * len(after), after)
    ]
    tuned = Tuned(None, both[0].score, both[1].score, 5, [], difference(*both))
    assert tuned.before == ValidationScore(2 * len(after), 10 * len(after), 1.0)
    assert math.isclose(tuned.difference.points, 10 * sum(after) / len(after) - 20)
    assert words in tuned.summary()
    assert ("gain" in tuned.summary()) == ("gain" in words)


@pytest.mark.filterwarnings("ignore:Tuning did not improve")
@pytest.mark.parametrize("enhance", ["mfns", "mask"])
def test_errors_are_counted_by_the_models_text_rules(recognizer, digits, enhance):
    """Whisper's published rules join spoken digits into one numeral, which is one word."""
    speech = [replace(own, text="one two three") for own in digits.train[:5]]
    brief = {"rounds": 1, "steps": 1, "calibration": Calibration(takes=1)}
    words = {}
    for recognizer.text_rules in ("plain", "whisper"):
        tuned = harken.tune(recognizer, speech, enhance, condition=Condition("white"), **brief)
        words[recognizer.text_rules] = tuned.before.words
    assert words["plain"] == 3 * words["whisper"] > 0
