"""Each impulse response here has one echo, whose delay tells which file it was."""

import numpy as np
import pytest
import soundfile

from harken.data import Condition, Utterance
from harken.data.conditions.held_out_rooms import split_condition
from harken.data.conditions.marks import room_marks

CLICKS = [Utterance(str(n), np.eye(1, 400, dtype=np.float32)[0]) for n in range(150)]
ROOMS = ("attic", "barn", "cellar", "den", "hall", "loft")


def write(folder, names):
    for number, name in enumerate(names, 1):
        (path := folder / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, 0.9 * np.eye(1, 100)[0] + 0.3 * np.eye(1, 100, number)[0], 16000)


def heard(condition):
    waves = (own.audio.read(16000) for own in condition.apply(CLICKS, "calibrate"))
    return {int(wave[1:].argmax()) for wave in waves}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("layout", "places"), [("{}/{}", ("near", "far")), ("air_{}_{}", ("0_1", "0_2-90"))]
)
def test_many_rooms_are_held_out_whole(layout, places, seed, tmp_path):
    write(tmp_path, [layout.format(room, place) for room in ROOMS for place in places])
    split = split_condition(Condition(room=tmp_path), seed)
    training, validation, test = ({n // 2 for n in heard(own)} for own in split[:3])
    assert sorted([*training, *test]) == [*range(6)]
    assert validation == training
    assert split.held_out == "1 of the 6 rooms"


def test_a_few_rooms_are_all_learned_from(tmp_path):
    write(tmp_path, ["hall1", "hall2", "hall3", "den1", "den2"])
    split = split_condition(Condition(room=tmp_path), 0)
    assert heard(split.test) < {0, 1, 2}
    assert heard(split.training) == {*range(5)} - heard(split.test)
    assert split.held_out == "1 of the 5 impulse responses"


def test_noise_and_rooms_are_held_out_together(tmp_path):
    write(tmp_path / "rooms", [*(f"calibrate/{own}" for own in ROOMS), "test/porch"])
    noise = np.random.default_rng(0).normal(size=16000)
    split = split_condition(Condition(noise, 60, tmp_path / "rooms"), 0)
    assert split.held_out == "stretches of the noise and 1 of the 6 rooms"
    assert sorted([*heard(split.training), *heard(split.test)]) == [*range(6)]
    assert len({str(own.stretches) for own in split[:3]}) == 3


def test_one_response_is_not_split(tmp_path):
    write(tmp_path, ["hall"])
    for room in (tmp_path, tmp_path / "hall.wav", np.eye(1, 100)[0]):
        assert not split_condition(Condition(room=room), 0).held_out


@pytest.mark.parametrize("broken", ["test", "training"])
def test_no_part_is_left_with_only_broken_files(broken, tmp_path):
    write(tmp_path, ROOMS)
    for file in getattr(split_condition(Condition(room=tmp_path), 0), broken).responses:
        file.write_text("not audio")
    assert not split_condition(Condition(room=tmp_path), 0).held_out


def test_a_response_is_known_under_another_name(tmp_path):
    write(tmp_path, ["a/calibrate/1", "a/test/2"])
    write(tmp_path, ["copy"])
    known = room_marks(Condition(room=tmp_path / "a"), "calibrate")
    assert room_marks(Condition(room=tmp_path / "copy.wav"), "test") == known
    assert room_marks(Condition(room=tmp_path / "a"), "test").isdisjoint(known)
