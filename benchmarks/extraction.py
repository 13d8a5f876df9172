"""From files on disk to features on disk, beside lhotse, and how memory goes with the corpus."""

import json
from itertools import count

import numpy as np
import soundfile

from common import Bench, median_process, parser
from harken.reporting.tables import print_table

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
PARTS = ("speed", "memory")

options = parser(__doc__)
options.add_argument("--hours", type=float, default=10)
options.add_argument("--repeats", type=int, default=3)
options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
arguments = options.parse_args()
bench = Bench(arguments)
scratch, pieces = bench.out / "extraction", [u.audio.read(16000) for u in bench.corpus.train]


def corpus(hours):
    """AN4's training speech over and over, in files of 2 to 16 s."""
    folder, speech = scratch / f"{hours:g} hours", np.concatenate(pieces)
    random, seconds = np.random.default_rng(0), 0.0
    for number in () if folder.exists() else count():
        start, size = random.integers(len(speech) - 256000), random.integers(32000, 256000)
        (path := folder / f"{number // 100}" / f"{number}.wav").parent.mkdir(
            exist_ok=True, parents=True
        )
        soundfile.write(path, speech[start : start + size], 16000)
        if (seconds := seconds + size / 16000) >= 3600 * hours:
            break
    return folder


def measure(*command):
    return median_process(arguments.repeats, scratch / "out", *command)


def harken(*command):
    return measure("-m", "harken", *command, f"out={scratch / 'out'}")


def speed():
    """Both write 13 MFCCs as float32 .npy files."""
    audio, static = corpus(arguments.hours), ("frontend.deltas=0", "frontend.normalize=none")
    (script := scratch / "with_lhotse.py").write_text(LHOTSE)
    times = {
        f"lhotse, {way}": measure(script, audio, scratch / "out", way)[0]
        for way in ("jobs", "batches")
    }
    peer, command = min(times.values()), ("extract", f"input={audio}")
    times["harken"] = harken(*command, *static)[0]
    times["harken, 39 normalised dimensions"] = harken(*command)[0]
    times["harken, format=ark"] = harken(*command, *static, "format=ark")[0]
    return [
        {"work": name, "seconds": own, "times lhotse's best speed": peer / own}
        for name, own in times.items()
    ]


def memory():
    for hours in (1, arguments.hours):
        yield {
            "work": f"extract, {hours:g} hours",
            "MB": harken("extract", f"input={corpus(hours)}")[1],
        }
    for copies in (1, 6):
        rows = (
            {"audio_filepath": str(u.audio.path.absolute()), "text": u.text, "id": f"{u.id} {n}"}
            for n in range(copies)
            for u in bench.corpus.train
        )
        (listed := scratch / "train.jsonl").write_text("\n".join(map(json.dumps, rows)))
        peak = harken("train", "data=files", f"data.train={listed}", "acoustic.passes=2")[1]
        yield {"work": f"train, AN4 {copies} time(s)", "MB": peak}


for part in arguments.only:
    print_table(list(globals()[part]()))
