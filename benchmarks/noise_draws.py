"""The time and memory of drawing noise, from one hour of it and from a hundred."""

import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import soundfile

from common.bench import Bench, parser
from harken.data.conditions.noise import noise_source

HOURS, DRAWS, SAMPLES = (1, 100), 400, 48000
# The minutes in each file, its rate and its format.
KINDS = {
    "WAV files of an hour, at 16 kHz": (60, 16000, "wav"),
    "FLAC files of 10 minutes, at 44.1 kHz": (10, 44100, "flac"),
    "WAV files of 10 s, at 16 kHz": (1 / 6, 16000, "wav"),
}


def measure(minutes, rate, suffix):
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        samples = random.integers(-999, 999, round(60 * minutes * rate), np.int16)
        soundfile.write(file := Path(scratch, f"noise.{suffix}"), samples, rate)
        sources = []
        for hours in HOURS:
            (folder := Path(scratch, str(hours))).mkdir()
            for number in range(round(60 * hours / minutes)):
                os.link(file, folder / f"{number}.{suffix}")
            sources.append(noise_source(folder))

        def seconds_of(source):
            started = time.process_time()
            for _ in range(DRAWS):
                source(random, SAMPLES, 16000, "")
            return time.process_time() - started

        seconds_of(sources[0])  # which imports what it needs
        tracemalloc.start()
        seconds_of(sources[1])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        few, many = ([seconds_of(source) for _ in range(2)][1] for source in sources)
    return {"ms": 1000 * few / DRAWS, "ratio": many / few, "MB": peak / 1e6}


def main(argv=None):
    bench, rows = Bench(parser(__file__, __doc__), argv), []
    for label, kind in KINDS.items():
        found = bench.timed(label, lambda _, kind=kind: measure(*kind))[1]
        rows.append(
            {
                "noise": label,
                "ms from 1 hour": f"{found['ms']:.2f}",
                "times that from 100 hours": found["ratio"],
                "MB held": f"{found['MB']:.0f}",
            }
        )
    bench.pages.table("noise-draws", rows)


if __name__ == "__main__":
    main()
