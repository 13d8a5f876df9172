"""Budgets and progress, on a clock that the tests move."""

import io
import math
import re
import sys
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import harken
from harken.data import Condition
from harken.runtime import Run, budget, progress
from harken.runtime.budget import Budget
from harken.runtime.schedule import Schedule

NOISY = Condition("white", 5)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(time=1000.0)
    monkeypatch.setattr(budget, "now", lambda: clock.time)
    monkeypatch.setattr(progress, "monotonic", lambda: clock.time)
    monkeypatch.setattr(progress._display, "last_line", clock.time)
    return clock


def follow(schedule, clock, step_seconds, validation_seconds):
    """The position of each step in the full schedule, as a training loop would meet them."""

    def validate():
        with schedule.validating():
            clock.time += validation_seconds

    positions = []
    with schedule.shown("Tuning"):
        validate()
        while not schedule.finished:
            for step in schedule.round():
                positions.append(schedule.position_of(step))
                clock.time += step_seconds(step)
                schedule.step_taken(0.5)
            validate()
            schedule.report_round(0.5, "validation WER 12.0 %")
    return positions


@pytest.mark.parametrize("minutes", [None, 1000])
def test_with_time_enough_every_step_is_taken(clock, minutes):
    schedule = Schedule(3, 50, Run(budget=Budget.of(minutes)))
    assert follow(schedule, clock, lambda _: 1, 20) == list(range(150))
    assert schedule.rounds_begun == 3


@pytest.mark.parametrize("seed", range(20))
def test_a_budget_is_used_and_kept_and_the_rate_runs_its_whole_course(clock, seed):
    random, started = np.random.default_rng(seed), clock.time
    minutes, step, validation = random.uniform((3, 0.2, 1), (10, 2, 25))
    schedule = Schedule(int(random.integers(1, 6)), 5000, Run(budget=Budget.of(minutes)))
    # The first step compiles kernels.
    positions = follow(
        schedule, clock, lambda n: step * random.uniform(0.7, 1.3) + 10 * (n == 0), validation
    )
    assert 0.9 * 60 * minutes < clock.time - started <= 60 * minutes
    assert all(earlier < later for earlier, later in pairwise(positions))
    assert positions[-1] > 0.9 * schedule.total


def test_a_machine_that_slows_down_still_keeps_the_budget(clock):
    started, schedule = clock.time, Schedule(4, 100, Run(budget=Budget.of(5)))
    follow(schedule, clock, lambda step: 0.3 if step < 150 else 3, 5)
    assert clock.time - started <= 300


def test_a_pipe_gets_an_estimate_and_then_a_line_now_and_then(clock, capsys):
    follow(Schedule(2, 150, Run(progress=True)), clock, lambda _: 1, 30)
    lines = capsys.readouterr().err.splitlines()
    assert "Tuning will take about 6 min more." in lines[:2]
    assert "Round 1: step 150 of 300, loss 0.5, validation WER 12.0 %" in lines
    assert re.fullmatch(
        r"Tuning: step \d+ of 300, loss 0.5, validation WER 12.0 %; about .* left", lines[-2]
    )
    assert len(lines) == pytest.approx(300 / progress.LINE_SECONDS + 1, abs=2)


def test_a_terminal_gets_a_bar_in_place_of_those_lines(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    follow(Schedule(1, 100, Run(progress=True)), clock, lambda _: 1, 30)
    assert "Tuning: step" not in terminal.getvalue()
    assert re.search(r"Tuning .*step 100 of 100, loss 0.5", terminal.getvalue())


def test_without_progress_nothing_is_printed(clock, capsys):
    follow(Schedule(2, 150), clock, lambda _: 1, 30)
    assert capsys.readouterr() == ("", "")


@pytest.fixture
def steps_take_a_second(clock, monkeypatch):
    def step_taken(self, loss):
        clock.time += 1
        taken(self, loss)

    taken = Schedule.step_taken
    monkeypatch.setattr(Schedule, "step_taken", step_taken)
    return clock


@pytest.mark.filterwarnings("ignore:Tuning did not improve")
@pytest.mark.parametrize("job", ["mask", "mfns", "self-training", "ctc"])
def test_each_kind_of_training_keeps_a_budget(steps_take_a_second, recognizer, digits, job):
    clock, speech, limit = steps_take_a_second, digits.train[:6], {"max_minutes": 0.3}
    started = clock.time
    if job == "ctc":
        harken.train(speech, acoustic={"name": "ctc", "epochs": 500, "width": 16}, **limit)
    elif job == "self-training":
        audio = [own.audio for own in speech]
        harken.tune(recognizer, audio, "mfns", steps=500, **limit)
    else:
        harken.tune(recognizer, speech, job, condition=NOISY, steps=500, patience=9, **limit)
    assert 14 <= clock.time - started <= 18


def test_a_budget_that_cannot_be_kept_is_reported(recognizer, digits, monkeypatch):
    monkeypatch.setattr(budget, "now", count(0, 10).__next__)
    with pytest.warns(harken.HarkenWarning, match="though max_minutes=0.1"):
        harken.tune(recognizer, digits.train[:2], "mfns", held_out=0, max_minutes=0.1)


@pytest.mark.parametrize("minutes", [0, -1, math.nan, "soon", True])
def test_a_budget_must_be_a_time(recognizer, digits, minutes):
    with pytest.raises(harken.HarkenError, match="max_minutes"):
        harken.tune(recognizer, digits.train[:2], max_minutes=minutes)


def test_a_gmm_has_no_schedule_to_shorten(digits):
    with pytest.raises(harken.HarkenError, match="max_minutes"):
        harken.train(digits, max_minutes=1)
