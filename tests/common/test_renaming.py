"""A released name works, and warns once with the new one."""

import warnings
from importlib import import_module

import pytest
import torch

import harken
from harken.common import renaming
from harken.errors import RenamedWarning
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run


@pytest.fixture(autouse=True)
def _nothing_has_warned(monkeypatch):
    monkeypatch.setattr(renaming, "_warned", set())


@pytest.mark.parametrize(
    ("use", "new"),
    [
        (lambda: harken.tuning.Verdict is harken.tuning.ValidationScore, "ValidationScore"),
        (lambda: harken.recognizer.Target is SpeechRecognizer, "SpeechRecognizer"),
        (lambda: import_module("harken.tuning.takes").draw_speech, "tuning.speech"),
        (lambda: Run().team.size == 1, "Run.processes"),
        (lambda: Run(team="them").processes == "them", "processes="),
    ],
)
def test_it_warns_once_at_the_users_line(use, new):
    with warnings.catch_warnings(record=True, action="always") as said:
        assert use()
        assert use()
    assert [(own.category, own.filename) for own in said] == [(RenamedWarning, __file__)]
    assert new in str(said[0].message)


def test_a_subclass_that_overrides_the_old_names_is_still_obeyed():
    with warnings.catch_warnings(action="ignore", category=RenamedWarning):

        class Old(SpeechRecognizer):
            frontend, longest_lesson = harken.make_frontend(), 7.0

            def hear(self, signal):
                return ["ring"] * len(signal.lengths)

        class Older(Old):
            def hear(self, signal):
                return [text + " twice" for text in super().hear(signal)]

    assert Older().transcribe(torch.ones(800)) == "ring twice"
    assert Older().max_training_seconds == 7
