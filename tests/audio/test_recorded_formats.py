"""What phones, browsers and pipes write, and finding it in folders."""

import io

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import chirp, correlate

from harken import HarkenError, HarkenWarning
from harken.audio import AudioFile, Samples, audio_files_in

RATE = 48000
SWEEP = (0.4 * chirp(np.arange(12 * RATE) / RATE, 200, 12, 3000)).astype(np.float32)


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def encoded(samples, container, codec, piped=False, title=None):
    content = Pipe() if piped else io.BytesIO()
    with av.open(content, "w", container) as file:
        file.metadata.update({"title": title} if title else {})
        track = file.add_stream(codec, RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        file.mux([*track.encode(frame), *track.encode(None)])
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "container", "codec", "piped"),
    [
        ("a: é.m4a", "ipod", "aac", False),
        ("a.webm", "webm", "libopus", True),
        ("named.wav", "webm", "libopus", False),
        ("a.aac", "adts", "aac", True),
        ("a.mp3", "mp3", "libmp3lame", True),
    ],
)
def test_recordings_and_their_excerpts(tmp_path, name, container, codec, piped):
    (path := tmp_path / name).write_bytes(encoded(SWEEP, container, codec, piped))
    whole = AudioFile(path).read(RATE)
    assert AudioFile(path).seconds() == len(whole) / RATE == pytest.approx(12, abs=0.06)
    delay = correlate(whole, SWEEP).argmax() - len(SWEEP) + 1
    assert np.corrcoef(whole[delay:][: 11 * RATE], SWEEP[: 11 * RATE])[0, 1] > 0.98
    for offset in (1, 9.5):
        excerpt = AudioFile(path, offset, 2).read(RATE)
        np.testing.assert_allclose(excerpt, whole[int(offset * RATE) :][: 2 * RATE], atol=0.01)


def test_an_mp3_has_the_samples_that_libsndfile_gives(tmp_path):
    soundfile.write(path := tmp_path / "a.mp3", SWEEP[:RATE], RATE)
    np.testing.assert_allclose(AudioFile(path).read(RATE), soundfile.read(path)[0], atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*damaged in places")
@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_joined_files_are_read_to_the_end_and_quietly(tmp_path, capfd, suffix):
    path, content = tmp_path / f"a.{suffix}", b""
    for part in (SWEEP[:RATE], SWEEP[RATE : 3 * RATE]):
        soundfile.write(path, part, RATE)
        content += path.read_bytes()
    path.write_bytes(content)
    assert len(AudioFile(path).read(RATE)) / RATE == pytest.approx(3, abs=0.15)
    assert capfd.readouterr().err == ""


def test_a_tag_need_not_be_utf_8(tmp_path):
    content = encoded(SWEEP[:RATE], "ipod", "aac", title="Cafe noir")
    assert b"Cafe noir" in content
    (plain := tmp_path / "a.m4a").write_bytes(content)
    (latin := tmp_path / "b.m4a").write_bytes(content.replace(b"Cafe noir", b"Caf\xe9 noir"))
    np.testing.assert_array_equal(AudioFile(latin).read(RATE), AudioFile(plain).read(RATE))


def test_a_playlist_is_not_followed(tmp_path):
    soundfile.write(tmp_path / "a.wav", SWEEP[:RATE], RATE)
    (tmp_path / "b.mp4").write_bytes(b"ffconcat version 1.0\nfile a.wav\n#\1\n")
    with pytest.raises(HarkenError, match=r"Cannot read .*b\.mp4"):
        AudioFile(tmp_path / "b.mp4").read(RATE)


@pytest.mark.parametrize(("head", "kind"), [(b"%PDF-1.4", "a PDF"), (b"PK\3\4\0", "a ZIP")])
def test_other_files_are_called_what_they_are(tmp_path, head, kind):
    (tmp_path / "a.mp3").write_bytes(head + bytes(100))
    with pytest.raises(HarkenError, match=f"it is {kind}"):
        AudioFile(tmp_path / "a.mp3").seconds()


def test_of_channels_that_cancel_the_loudest_is_read(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.c_[-0.9 * SWEEP, SWEEP], RATE, "FLOAT")
    with pytest.warns(HarkenWarning, match=r"a\.wav cancel.*channel 1"):
        np.testing.assert_array_equal(AudioFile(path).read(RATE), SWEEP)


def test_arrays_follow_the_rules_of_files():
    for samples, rate, message in [
        (np.zeros(80, np.int16), 8000, "floating point"),
        (np.zeros((80, 2)), 8000, "Mix its channels"),
        (np.r_[0, np.nan], 8000, "NaN"),
        (np.zeros(80), 16, "16 Hz"),
    ]:
        with pytest.raises(HarkenError, match=message):
            Samples(samples, rate).read(8000)


def test_links_are_followed_once_and_what_is_passed_over_is_named(tmp_path):
    for name in ("top/z/1.wav", "away/2.m4a", "top/.3.wav", "top/4.pcm", "top/._1.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    top = tmp_path / "top"
    soundfile.write(top / "5.dat", SWEEP[:80], RATE, format="WAV")
    for link, target in [("linked", "../away"), ("z/loop", ".."), ("twin", "z")]:
        (top / link).symlink_to(target)
    with pytest.warns(HarkenWarning, match=r"\.3\.wav.*4\.pcm.*5\.dat.*twin \(the same") as said:
        assert audio_files_in(top) == [top / "linked/2.m4a", top / "z/1.wav"]
    assert "._1" not in str(said[0].message)


def with_times(container, codec, starts, picture):
    """Stretches of four seconds that start at those times."""
    with av.open(content := io.BytesIO(), "w", container) as file:
        video = file.add_stream("mpeg4", 1, width=16, height=16) if picture else None
        track = file.add_stream(codec, RATE, layout="mono")
        for second in range(20 * picture):
            frame = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
            frame.pts = second
            file.mux(video.encode(frame))
        frame = av.AudioFrame.from_ndarray(SWEEP[None, : 4 * RATE * len(starts)], "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        for packet in [*track.encode(frame), *track.encode(None)]:
            number = min(max(0, packet.pts) // (4 * RATE), len(starts) - 1)
            packet.pts = packet.dts = packet.pts + round((starts[number] - 4 * number) * RATE)
            file.mux(packet)
    return content.getvalue()


@pytest.mark.parametrize(
    ("container", "codec", "picture"),
    [("mp4", "aac", True), ("matroska", "libopus", True), ("webm", "libopus", False)],
)
def test_a_track_that_starts_late_or_has_gaps_keeps_a_players_clock(
    tmp_path, container, codec, picture
):
    starts = [3 * picture, 9, 15]
    (path := tmp_path / "a.mp4").write_bytes(with_times(container, codec, starts, picture))
    whole = AudioFile(path).read(RATE)
    assert AudioFile(path).seconds() == len(whole) / RATE == pytest.approx(19, abs=0.06)
    for number, start in enumerate(starts):
        own = SWEEP[(4 * number + 1) * RATE :][:RATE]
        assert correlate(whole, own, "valid").argmax() / RATE == pytest.approx(start + 1, abs=0.03)
    for offset in (0.5, 2, 6.5, 8, 12.5, 16.5):
        excerpt = AudioFile(path, offset, 2).read(RATE)
        np.testing.assert_allclose(excerpt, whole[int(offset * RATE) :][: 2 * RATE], atol=0.01)
