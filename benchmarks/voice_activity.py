"""harken's voice activity detector beside Silero's and WebRTC's.

Each clip gets 0.5 to 5 s of pause at either end. The truth comes from the clean clip's energy. All
detectors get a margin of 0.2 s, and a pause counts from 0.4 s after the speech.
"""

from dataclasses import replace

import numpy as np
from faster_whisper.vad import get_vad_model
from pocketsphinx import Vad
from scipy.ndimage import label, maximum_filter1d, uniform_filter1d

from common.bench import Bench, parser
from common.data import NOISES
from harken.data import read_utterances, seeded
from harken.frontends import find_speech
from padding import RATE, in_noise, silence

HOP = 160


def with_pauses(clip):
    """The recording, and which of its frames are speech."""
    samples, random = clip.audio.read(RATE), seeded(0, clip.id)
    samples = samples[: len(samples) // HOP * HOP]
    energy = np.square(np.diff(samples, prepend=0.0)).reshape(-1, HOP).mean(1)
    level = 10 * np.log10(uniform_filter1d(energy, 3).clip(1e-14))
    spoken, ends = (
        level > max(level.max() - 30, np.percentile(level, 10) + 12),
        random.integers(50, 500, 2),
    )
    before, after = (silence("room noise", samples, HOP * frames, random) for frames in ends)
    return replace(clip, audio=np.concatenate([before, samples, after])), np.pad(spoken, ends)


def by_harken(samples):
    found = np.zeros(len(samples) // HOP, bool)
    for start, end in find_speech(samples):
        found[round(100 * start) : round(100 * end)] = True
    return found


def by_silero(samples):
    """With its own thresholds for starting and for going on."""
    chances = np.ravel(get_vad_model()(np.pad(samples, (0, -len(samples) % 512))))
    runs, _ = label(chances > 0.35)
    return np.isin(runs, runs[chances > 0.5])[np.arange(len(samples) // HOP) * HOP // 512]


def by_webrtc(samples):
    """As PocketSphinx ships it, in its strictest mode."""
    detector, frames = Vad(Vad.STRICT, RATE, 0.01), (32767 * samples.clip(-1, 1)).astype(np.int16)
    return np.array([detector.is_speech(frame.tobytes()) for frame in frames.reshape(-1, HOP)])


def rates(detect, recordings, truths):
    counts = np.zeros(4)
    for samples, spoken in zip(recordings, truths, strict=True):
        found, pause = maximum_filter1d(detect(samples), 41), ~maximum_filter1d(spoken, 81)
        counts += (spoken & ~found).sum(), spoken.sum(), (found & pause).sum(), pause.sum()
    return f"{100 * counts[0] / counts[1]:.1f} / {100 * counts[2] / counts[3]:.1f}"


def main(argv=None):
    options = parser(__file__, __doc__)
    options.add_argument(
        "--held-out", action="store_true", help="on the speech that settings were chosen on"
    )
    bench = Bench(options, argv)
    data, held_out = bench.data, bench.arguments.held_out
    sentences = read_utterances(data.books / ("dev" if held_out else "test"))
    clips = [*(data.corpus.train[::28] if held_out else data.corpus.test[::4]), *sentences[::5]]
    quiet, truths = zip(*map(with_pauses, clips), strict=True)
    noises = {"none": None} | {name: name for name in NOISES}
    noises |= {} if held_out else {"chainsaw and waves": "unseen"}
    detectors = {"harken": by_harken, "Silero": by_silero, "WebRTC, strictest": by_webrtc}
    purpose, rows = "calibrate" if held_out else "test", []
    for name, noise in noises.items():
        recordings = in_noise(data.noise(noise, 5), clips, quiet, purpose) if noise else quiet
        audio = [own.audio.read(RATE) for own in recordings]
        rows.append({"noise": name} | {n: rates(f, audio, truths) for n, f in detectors.items()})
    print("speech missed / pause taken for speech, in percent")
    bench.pages.table("detectors", rows)


if __name__ == "__main__":
    main()
