"""Every released name, parameter, member, command and config key is still there."""

import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from harken.cli.configs import COMMANDS
from harken.cli.overrides import with_enhancers
from support.interface import config_keys, members, parameters

pytestmark = pytest.mark.filterwarnings("ignore::harken.errors.RenamedWarning")
# The working parts of tuning in 6c6be4b, which no package exported and the manual never named.
INTERNAL = {
    "harken.recognizer.foreign.pieces.cut",
    "harken.tuning.fresh.examiner.Examiner",
    "harken.tuning.fresh.losses.DrillLoss",
    "harken.tuning.fresh.session.tune_in_fresh_noise",
    "harken.tuning.job.TuningJob",
    "harken.tuning.keeper.Keeper",
    "harken.tuning.marking.errors_by_id",
    "harken.tuning.marking.with_guessed_texts",
}
RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def as_now_named(old, function):
    """The old parameters, with the new names of those that are still taken by their old ones."""
    function = function.__init__ if inspect.isclass(function) else function
    renamed = getattr(function, "renamed_parameters", {})
    return re.sub(r"\w+", lambda name: renamed.get(name[0], name[0]), old).split()


def breaks(old, new):
    """Why a call that fitted the old parameters may not fit the new ones."""
    names = {p.strip("^="): p for p in new}
    by_place = [[p.rstrip("=") for p in own if p[0] not in "^*"] for own in (old, new)]
    if by_place[1][: len(by_place[0])] != by_place[0]:
        yield "its positional parameters changed"
    for p in old:
        now = names.get(p.strip("^="), "")
        if p[0] != "*" and not (now.endswith("=") if p.endswith("=") else now):
            yield f"{p} is gone or lost its default"
    known = {p.strip("^=") for p in old}
    yield from (
        f"{p} is new and required"
        for n, p in names.items()
        if n not in known and p[0] != "*" and p[-1] != "="
    )


def problems(name, released):
    (owner, _, member), old = name.rpartition("."), released["names"][name]
    kind = pkgutil.resolve_name(owner) if owner in released["names"] else None
    if inspect.isclass(kind) and not hasattr(kind, member):
        return [] if member in members(kind) else ["it is gone"]
    value = pkgutil.resolve_name(name)
    return list(breaks(as_now_named(old, value), parameters(value))) if old else []


def test_names_with_their_parameters_and_members(released):
    found = {name: problems(name, released) for name in released["names"]}
    assert {name: own for name, own in found.items() if own} == {}


@pytest.mark.parametrize("new", ["b a=", "a", "a b", "a b= ^c", "a ^b="])
def test_the_check_sees_a_break(new):
    assert list(breaks(["a", "b="], new.split()))
    assert not list(breaks(["a", "b="], ["a=", "b=", "c=", "^d="]))


def test_commands_and_config_keys(released):
    for line, keys in released["configs"].items():
        assert line.split()[0] in COMMANDS
        command, *groups = line.split()
        # These commands now choose their enhancers, unless an option of one is given.
        groups += with_enhancers(command, ["enhance.mfns.alpha=2"])[:-1]
        assert set(keys.split()) - set(config_keys(command, *groups)) == set(), line


def test_every_module_still_has_the_names_that_it_defined(released):
    gone = {
        f"{module}.{name}"
        for module, names in released["modules"].items()
        for name in names.split()
        if not hasattr(import_module(module), name)
    }
    assert gone <= INTERNAL
