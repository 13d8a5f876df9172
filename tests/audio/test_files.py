import numpy as np
import pytest
import soundfile

from harken import HarkenError, HarkenWarning
from harken.data import AudioBatches, AudioFile, Samples, Utterance
from harken.errors import SkippedInput

TONE = np.round(0.5 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000) * 32768) / 32768


@pytest.mark.parametrize(
    ("name", "container", "subtype", "tolerance"),
    [
        *[("a.wav", "WAV", kind, 0) for kind in ("PCM_16", "PCM_24", "PCM_32", "FLOAT")],
        *[("a.wav", "WAV", kind, 0.01) for kind in ("PCM_U8", "ULAW", "ALAW")],
        ("a.wav", "WAV", "GSM610", 0.05),
        ("a.wav", "WAVEX", "PCM_16", 0),
        ("é x.FLAC", "FLAC", "PCM_16", 0),
        ("a.ogg", "OGG", "VORBIS", 0.02),
        ("a.mp3", "MP3", "MPEG_LAYER_III", 0.02),
        ("a.aiff", "AIFF", "PCM_16", 0),
        ("a.au", "AU", "PCM_16", 0),
        ("SA1.WAV", "NIST", "PCM_16", 0),
    ],
)
def test_formats_and_excerpts(tmp_path, name, container, subtype, tolerance):
    soundfile.write(tmp_path / name, TONE, 8000, subtype, format=container)
    assert np.abs(AudioFile(tmp_path / name).read(8000)[:8000] - TONE).mean() <= tolerance
    excerpt = AudioFile(tmp_path / name, offset=0.51, duration=0.25)
    assert excerpt.seconds() == 0.25
    assert np.abs(excerpt.read(8000) - TONE[4080:6080]).mean() <= tolerance


def test_stereo_is_mixed_or_chosen_and_other_rates_are_resampled(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[TONE, 0 * TONE], 8000)
    with pytest.warns(HarkenWarning, match="2 channels"):
        np.testing.assert_allclose(AudioFile(tmp_path / "a.wav").read(8000), TONE / 2)
    with pytest.warns(HarkenWarning, match="8000 Hz is resampled to 16000"):
        doubled = AudioFile(tmp_path / "a.wav", channel=0).read(16000)
    expected = 0.5 * np.sin(2 * np.pi * 440 * np.arange(16000) / 16000)
    np.testing.assert_allclose(doubled[100:-100], expected[100:-100], atol=2e-3)


@pytest.mark.parametrize("length", [None, 0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_truncated_or_piped_wav_gives_the_samples_that_exist(tmp_path, length):
    soundfile.write(path := tmp_path / "a.wav", TONE, 8000, "PCM_16")
    content = bytearray(path.read_bytes()[: 44 + 2 * 5000])
    if length is not None:
        content[4:8] = content[40:44] = length.to_bytes(4, "little")
    path.write_bytes(content)
    np.testing.assert_array_equal(AudioFile(path).read(8000), TONE[:5000])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"just some notes\n", "text, not audio"),
        (b"\0\0\0\x20ftypM4A " + bytes(50), "ffmpeg"),
        (
            b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n" + bytes(999),
            "sph2pipe",
        ),
        (None, "No such file"),
    ],
)
def test_unreadable_files_are_diagnosed(tmp_path, content, message):
    if content is not None:
        (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(HarkenError, match=rf"bad\.wav.*{message}"):
        AudioFile(tmp_path / "bad.wav").read(8000)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_file_with_nan_is_named(tmp_path, value):
    soundfile.write(tmp_path / "nan.wav", np.r_[TONE, value], 8000, "FLOAT")
    with pytest.raises(HarkenError, match=r"nan\.wav holds NaN"):
        AudioFile(tmp_path / "nan.wav").read(8000)


def test_batches_are_bounded_complete_and_skip_bad_files(tmp_path):
    good = [Utterance(str(n), Samples(TONE[:n], 8000)) for n in (8000, 100, 4000, 0, 3900)]
    with pytest.warns(SkippedInput, match="gone.wav"):
        batches = AudioBatches([*good, Utterance("x", AudioFile(tmp_path / "gone.wav"))], 8000, 1.0)
    assert [batch.lengths.tolist() for batch in batches] == [[0, 100], [3900, 4000], [8000]]
    np.testing.assert_array_equal(batches[1].wave[0], np.r_[TONE[:3900], np.zeros(100)])
