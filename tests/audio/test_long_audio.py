import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import resample_poly

import harken
from harken import functional as F
from harken.acoustic import Tdnn
from harken.audio.resampling import resample_blocks
from harken.data import AudioFile, Shelf
from harken.search import ctc_graph, read_arpa

NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, 60000).astype(np.float32)


@pytest.mark.parametrize(("rate", "new_rate"), [(44100, 16000), (8000, 16000), (48000, 8000)])
@pytest.mark.parametrize("blocks", [1, 7, 200])
def test_resampling_in_blocks_equals_scipy_on_the_whole(rate, new_rate, blocks):
    pieces = resample_blocks(np.array_split(NOISE, blocks), rate, new_rate)
    expected = resample_poly(NOISE, new_rate, rate)
    np.testing.assert_allclose(np.concatenate(list(pieces)), expected, atol=1e-6)


def test_a_flac_file_that_is_cut_short_or_has_no_length_gives_what_it_has(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", NOISE, 8000)
    whole, content = AudioFile(path).read(8000), bytearray(path.read_bytes())
    path.write_bytes(content[: len(content) // 2])
    part = AudioFile(path).read(8000)
    assert len(part) > 20000
    np.testing.assert_array_equal(part, whole[: len(part)])
    content[22:26] = bytes(4)
    path.write_bytes(content)
    assert AudioFile(path).seconds() == 7.5
    np.testing.assert_array_equal(AudioFile(path).read(8000), whole)


def test_what_is_beyond_the_limits_is_refused_before_it_is_allocated(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", NOISE, 8000)
    content = bytearray(path.read_bytes())
    content[22:26] = b"\xff" * 4
    path.write_bytes(content)
    with pytest.raises(harken.HarkenError, match="over 12 hours"):
        AudioFile(path).read(8000)
    soundfile.write(path := tmp_path / "slow.wav", NOISE, 1)
    with pytest.raises(harken.HarkenError, match="claims 1 Hz"):
        AudioFile(path).read(16000)
    with pytest.raises(harken.HarkenError, match="too long to align"):
        F.viterbi(torch.zeros(1, 10**6, 2), torch.tensor([10**6]), ctc_graph([1] * 1000, 0))
    with pytest.raises(harken.HarkenError, match="over the limit"):
        Tdnn(100, 39, 8192, 100)
    (path := tmp_path / "big.arpa").write_text("\\data\\\nngram 1=999999999999\n")
    with pytest.raises(harken.HarkenError, match="Prune it"):
        read_arpa(path)


def test_a_shelf_behaves_as_a_dictionary():
    shelf, expected, draw = Shelf(), {}, np.random.default_rng(0)
    for step in range(300):
        key = int(draw.integers(10))
        shelf[key] = expected[key] = draw.bytes(draw.integers(500))
        if step == 150:
            shelf.clear()
            expected.clear()
        assert dict(shelf) == expected
