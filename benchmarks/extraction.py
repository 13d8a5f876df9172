"""From files on disk to features on disk, beside lhotse, and how memory goes with the corpus."""

import json
from itertools import count

import numpy as np
import soundfile

from common.bench import Bench, parser
from common.cells import slashed
from common.processes import median_process

# Each job is one process with one thread, as lhotse's documentation advises.
LHOTSE = """
import sys, torch, lhotse
torch.set_num_threads(1)
torch.set_num_interop_threads(1)
if __name__ == "__main__":
    audio, out, way = sys.argv[1:]
    cuts = lhotse.CutSet.from_manifests(lhotse.RecordingSet.from_dir(audio, "*.wav"))
    store = {"storage_path": out, "storage_type": lhotse.NumpyFilesWriter}
    if way == "jobs":
        cuts = cuts.compute_and_store_features(lhotse.Mfcc(), num_jobs=2, **store)
    else:
        torch.set_num_threads(2)
        cuts = cuts.compute_and_store_features_batch(
            lhotse.Mfcc(), num_workers=1, batch_duration=120, **store
        )
    cuts.to_file(f"{out}/cuts.jsonl")
"""


def corpus(bench, hours):
    """AN4's training speech over and over, in files of 2 to 16 s."""

    def write(folder):
        speech = np.concatenate([u.audio.read(16000) for u in bench.data.corpus.train])
        random, seconds = np.random.default_rng(0), 0.0
        for number in count():
            start, size = random.integers(len(speech) - 256000), random.integers(32000, 256000)
            (path := folder / f"{number // 100}" / f"{number}.wav").parent.mkdir(exist_ok=True)
            soundfile.write(path, speech[start : start + size], 16000)
            if (seconds := seconds + size / 16000) >= 3600 * hours:
                break

    return bench.folder(f"{hours:g} hours", write)


def scratch(bench):
    """For what is written anew in every run."""
    (folder := bench.out / bench.name / "scratch").mkdir(parents=True, exist_ok=True)
    return folder


def run_harken(bench, *command):
    out = scratch(bench) / "out"
    return median_process(bench.arguments.repeats, out, "-m", "harken", *command, f"out={out}")


def speed(bench):
    """Both write 13 MFCCs as float32 .npy files."""
    audio, out = corpus(bench, bench.arguments.hours), scratch(bench) / "out"
    (script := scratch(bench) / "with_lhotse.py").write_text(LHOTSE)
    ways = {"lhotse, two jobs of one thread": "jobs", "lhotse, its batch extraction": "batches"}
    times = {
        label: median_process(bench.arguments.repeats, out, script, audio, out, way).seconds
        for label, way in ways.items()
    }
    peer, static = min(times.values()), ("frontend.deltas=0", "frontend.normalize=none")
    for label, options in {
        "`harken extract`": static,
        "the same with deltas and normalisation": (),
        "13 MFCCs, `format=ark`": (*static, "format=ark"),
    }.items():
        times[label] = run_harken(bench, "extract", f"input={audio}", *options).seconds
    rows = [
        {"work": name, "seconds": own, "times lhotse's best speed": peer / own}
        for name, own in times.items()
    ]
    bench.pages.table("speed", rows)


def memory(bench):
    train, hours, sizes = bench.data.corpus.train, bench.arguments.hours, (1, 6)

    def extracting(hours):
        return run_harken(bench, "extract", f"input={corpus(bench, hours)}").megabytes

    def training(copies):
        rows = (
            {"audio_filepath": str(u.audio.path.absolute()), "text": u.text, "id": f"{u.id} {n}"}
            for n in range(copies)
            for u in train
        )
        (listed := scratch(bench) / "train.jsonl").write_text("\n".join(map(json.dumps, rows)))
        command = ("train", "data=files", f"data.train={listed}", "acoustic.passes=2")
        return run_harken(bench, *command).megabytes

    once = sum(u.audio.seconds() for u in train) / 3600
    peaks = {
        f"extracting 1 hour / {hours:g} hours": map(extracting, (1, hours)),
        f"two passes of `gmm_mono` on {slashed(n * once for n in sizes)} hours": map(
            training, sizes
        ),
    }
    rows = [{"work": name, "peak memory, MB": slashed(own, str)} for name, own in peaks.items()]
    bench.pages.table("memory", rows)


PARTS = {"speed": speed, "memory": memory}


def main(argv=None):
    options = parser(__file__, __doc__, PARTS)
    options.add_argument("--hours", type=float, default=10)
    options.add_argument("--repeats", type=int, default=3)
    bench = Bench(options, argv)
    for part in bench.arguments.only:
        PARTS[part](bench)


if __name__ == "__main__":
    main()
