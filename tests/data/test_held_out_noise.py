"""Each recording of noise here is a tone, so the spectrum of a draw tells where it came from."""

import numpy as np
import pytest
import soundfile

from harken.data import Condition, Utterance
from harken.data.conditions.held_out_noise import split_noise
from harken.data.conditions.marks import noise_marks

SPEECH = [Utterance(str(n), np.ones(1600, np.float32)) for n in range(150)]


def tone(hertz, seconds=1.0):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(16000 * seconds)) / 16000)


def heard(condition):
    waves = (own.audio.read(16000) - 1 for own in condition.apply(SPEECH, "calibrate"))
    return {round(abs(np.fft.rfft(wave)).argmax() / 10) for wave in waves}


def write(folder, names):
    for number, name in enumerate(names, 1):
        (path := folder / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, tone(100 * number), 16000)


@pytest.mark.parametrize("joined", [False, True])
def test_many_kinds_are_held_out_whole(joined, tmp_path):
    write(tmp_path, [f"kind{kind}/{n}" for kind in range(7) for n in "ab"])
    source = "+".join(str(own) for own in tmp_path.iterdir()) if joined else tmp_path
    split = split_noise(Condition(source, 0), seed=0)
    kinds = [{(number - 1) // 2 for number in heard(own)} for own in split[:3]]
    assert sorted(kind for own in kinds for kind in own) == [*range(7)]
    assert split.held_out == "1 of the 7 kinds of noise"
    assert set.union(*map(heard, split.training.kinds())) == heard(split.training)


def test_a_test_in_other_kinds_has_none_of_the_generated_ones(tmp_path):
    write(tmp_path, [f"kind{kind}/a" for kind in range(7)])
    split = split_noise(Condition(f"white+{tmp_path}+pink", 0), seed=0)
    assert heard(split.test) == heard(split_noise(Condition(tmp_path, 0), seed=0).test)
    for part in (split.training, split.validation):
        assert [own.noise for own in part.kinds()] == ["white", str(tmp_path), "pink"]


def test_of_a_few_kinds_each_has_files_held_out(tmp_path):
    write(tmp_path, [f"{kind}/{n}" for kind in "ab" for n in range(5)])
    parts = [*map(heard, split_noise(Condition(f"{tmp_path}/a+{tmp_path}/b", 0), 0)[:3])]
    assert sorted(number for own in parts for number in own) == [*range(1, 11)]
    assert all(min(own) <= 5 < max(own) for own in parts)


@pytest.mark.parametrize("seconds", [2, 60])
@pytest.mark.parametrize("in_memory", [False, True])
def test_one_recording_is_split_by_time(seconds, in_memory, tmp_path):
    parts = [tone(100 * n, share * seconds) for n, share in enumerate((0.7, 0.15, 0.15), 1)]
    soundfile.write(path := tmp_path / "noise.wav", wave := np.concatenate(parts), 16000)
    split = split_noise(Condition(wave if in_memory else path, 0), seed=0)
    assert [heard(own) for own in split[:3]] == [{1}, {2}, {3}]


def test_noise_that_ends_in_silence_or_is_generated_is_not_split():
    assert not split_noise(Condition(np.pad(tone(100), (0, 16000))), 0).held_out
    assert not split_noise(Condition("white+pink"), 0).held_out


def test_a_recording_is_known_under_another_name(tmp_path):
    write(tmp_path, ["a/calibrate/1", "a/test/2"])
    write(tmp_path, ["copy"])
    known = noise_marks(Condition(f"white+{tmp_path}/a"), "calibrate")
    assert noise_marks(Condition(tmp_path / "copy.wav"), "test") == known
    assert noise_marks(Condition(tmp_path / "a"), "test").isdisjoint(known)
