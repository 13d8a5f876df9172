"""Which method is chosen, what the plan says, and that the run is the one that it describes."""

import re
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.optim.optimizer import register_optimizer_step_post_hook

import harken
from harken.data import Condition, Utterance
from harken.runtime.muon import Muon
from harken.tuning import Calibration, tune_unsupervised
from harken.tuning.speech import cut_into_pieces

NOISY = Condition("white", 5)
pytestmark = pytest.mark.filterwarnings("ignore:Tuning did not improve")


class Planned(Exception):
    pass


@pytest.fixture
def plan_of(monkeypatch, capsys):
    """What is printed before the work starts."""

    def stop(*_):
        raise Planned

    def plan_of(*arguments, **options):
        monkeypatch.setattr("harken.tuning.api.carry_out", stop)
        with pytest.raises(Planned):
            harken.tune(*arguments, **options)
        title, *rows = capsys.readouterr().err.splitlines()
        return {"Plan": title} | dict(re.fullmatch(r" +(.+?): +(.*)", row).groups() for row in rows)

    return plan_of


def untranscribed(speech):
    return [replace(own, text="") for own in speech]


@pytest.mark.parametrize(
    ("transcribed", "options", "method"),
    [
        (True, {}, "in fresh noise"),
        (False, {}, "in fresh noise"),
        (True, {"enhance": "mfns"}, "on fixed copies"),
        (False, {"enhance": "mfns", "condition": NOISY}, "on fixed copies"),
        (True, {"enhance": "mask", "optimizer": "lbfgs"}, "on fixed copies"),
        (True, {"enhance": "mfns", "optimizer": "muon"}, "in fresh noise"),
        (True, {"enhance": "wiener", "objective": "signal", "condition": NOISY}, "in fresh noise"),
        (False, {"enhance": "mfns"}, "by self-training"),
    ],
)
def test_the_method_is_named(plan_of, recognizer, digits, transcribed, options, method):
    speech = digits.train[:10] if transcribed else untranscribed(digits.train[:10])
    assert method in plan_of(recognizer, speech, **options)["Plan"]


def test_a_program_is_searched_for_without_being_called_for_the_plan(plan_of, digits):
    plan = plan_of(lambda audio: 1 / 0, digits.train[:10], "wiener", calls=50, steps=7)
    assert "by a search" in plan["Plan"]
    assert (plan["Steps"], plan["Not used"]) == (
        "at most 50 calls of the recogniser",
        "tuning.steps",
    )


def test_it_says_what_learns_from_how_much_speech_and_how_it_is_checked(
    plan_of, recognizer, digits
):
    speech, copies = digits.train[:10], Calibration(takes=3)
    plan = plan_of(
        recognizer, speech, "mfns", condition=NOISY, calibration=copies, rounds=2, steps=7
    )
    count = sum(own.numel() for own in harken.make_frontend(enhance="mfns").parameters())
    assert plan["Learns"] == f"mfns ({count} parameters)"
    assert re.match(r"8 utterances .* 3 draws of white", plan["Speech"])
    assert plan["Validation"].startswith("WER on 2 utterances")
    assert plan["Steps"] == "2 rounds of 7 steps by Adam"
    seconds = [int(re.search(r"(\d+) s", plan[row])[1]) for row in ("Speech", "Validation")]
    assert sum(seconds) == pytest.approx(sum(own.audio.seconds() for own in speech), abs=1)
    assert "unchecked" in plan_of(recognizer, untranscribed(speech))["Validation"]


@pytest.fixture
def steps_by(monkeypatch):
    """The class of the optimiser of each step."""
    taken = []
    hook = register_optimizer_step_post_hook(lambda optimizer, *_: taken.append(type(optimizer)))
    yield taken
    hook.remove()


@pytest.mark.parametrize(
    ("given", "each_pass"), [({}, 10), ({"steps": 40}, 40), ({"rounds": 5, "steps": 1}, 5)]
)
@pytest.mark.parametrize("tune", [harken.tune, tune_unsupervised])
def test_self_training_obeys_a_value_that_is_the_default_elsewhere(
    recognizer, digits, steps_by, tune, given, each_pass
):
    tune(recognizer, untranscribed(digits.train[:1]), "mfns", **given)
    assert len(steps_by) == 2 * each_pass


@pytest.mark.parametrize(
    ("name", "kind"), [(None, Muon), ("muon", Muon), ("adam", torch.optim.Adam)]
)
def test_the_optimiser_is_the_one_that_was_asked_for(recognizer, digits, steps_by, name, kind):
    harken.tune(recognizer, digits.train[:2], optimizer=name, rounds=1, steps=2, held_out=0)
    assert steps_by == [kind, kind]


def test_a_long_recording_is_cut_in_its_pauses(digits):
    clips = [own.audio.read(16000) for own in digits.train[:12]]
    whole = np.concatenate([np.pad(clip, (0, 8000)) for clip in clips])
    short, long = digits.train[0], Utterance("long", whole, "its words")
    first, *pieces = cut_into_pieces([long, short], 8, 16000)
    waves = [own.audio.read(16000) for own in pieces]
    assert first == short
    assert {own.text for own in pieces} == {""}
    assert max(map(len, waves)) <= 8 * 16000
    assert sum(np.square(own).sum() for own in waves) == pytest.approx(np.square(whole).sum(), 1e-3)
    assert max(abs(own[[0, -1]]).max() for own in waves) < 0.02 * abs(whole).max()
