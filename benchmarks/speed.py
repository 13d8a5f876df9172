"""harken beside its peers in one run, on two threads and real speech."""

import statistics
import subprocess
import sys
from collections import defaultdict
from functools import partial

import torch

import harken
import peers
from common.bench import Bench, parser
from common.cells import slashed
from harken import functional as F
from harken.enhance import ENHANCERS
from harken.evaluation.speed import median_times, one_pass
from harken.functional.linear_prediction import RIDGE
from harken.functional.weighted_prediction import WEIGHT_FLOOR
from harken.reporting.tables import print_table

FRONTENDS = {
    "mfcc": "`mfcc`",
    "mvdr": "`mvdr`, order 60",
    "wlp": "`wlp`, order 20",
    "swlp": "`swlp`, order 20",
}
SHAPES = {
    "32 utterances of 8 s": (32, 8),
    "320 of them": (320, 8),
    "one of 256 s": (1, 256),
    "one of 2560 s": (1, 2560),
}


def frontends(wave, repeats):
    """Whole front-ends, deltas and normalisation included, against the peers' static cepstra."""
    others, samples = peers.mfcc_peers(wave.device), wave.shape[1]
    ragged = torch.linspace(samples / 8, samples, len(wave)).long().tolist()
    batches = {
        "the batch": (wave, [samples] * len(wave)),
        "ragged, 1 to 8 s": (wave, ragged),
        "one utterance": (wave[:1], [samples]),
    }
    ours = {name: harken.make_frontend(name).to(wave.device) for name in FRONTENDS}
    ratios = defaultdict(list)
    for label, (audio, lengths) in batches.items():
        for backward in (False, True):
            rivals = {"torchaudio MFCC": others["torchaudio MFCC"]} if backward else others
            jobs = {
                name: one_pass(f, audio, backward, lengths) for name, f in (ours | rivals).items()
            }
            times = median_times(jobs, repeats)
            print_table([{"ms": label + ", with the backward pass" * backward} | times])
            for name in ours:
                peer = min(rivals, key=times.get) if name == "mfcc" else "torchaudio MFCC"
                ratios[name, label].append(times[peer] / times[name])
    for name, shown in FRONTENDS.items():
        yield {"front-end": shown} | {label: slashed(ratios[name, label]) for label in batches}


def windowed(wave):
    return F.frame(wave, 400, 160) * F.window("hamming", 400).to(wave)


def precision(wave, _repeats):
    """Float32 against float64, on the same frames."""
    for name in ("wlp", "swlp"):
        for preemphasis in (0.97, 0.0):
            analysis = harken.make_frontend(name, preemphasis=preemphasis).to(wave.device).analysis
            frames = analysis.framing(wave, wave.new_full((len(wave),), wave.shape[1]).long())
            rows, options = (
                frames.flatten(0, 1),
                (20, 16, name == "swlp", WEIGHT_FLOOR, RIDGE, False),
            )
            doubtful = torch.ops.harken.weighted_prediction(rows, rows[:0], *options)[-1]
            ratio = analysis.spectrum(rows) / analysis.spectrum(rows.double())
            decibels = 10 * ratio.log10().abs().flatten()
            yield {
                "front-end": f"`{name}`",
                "pre-emphasis": str(preemphasis or "none"),
                "frames solved again, %": 100 * float((doubtful != 0).float().mean()),
                "error at the 99.9th percentile, dB": f"{decibels.quantile(0.999):.4f}",
                "largest, dB": f"{decibels.max():.3f}",
            }


def prediction(wave, repeats):
    device, frames = wave.device, windowed(wave)
    pairs = {
        "LPC, order 20": (frames, partial(F.lpc, order=20), peers.diffsptk_lpc(20, device)),
        "LPC, order 60": (frames, partial(F.lpc, order=60), peers.diffsptk_lpc(60, device)),
        "`plp`": (wave, harken.make_frontend("plp").to(device), peers.diffsptk_plp(device)),
    }
    yield from against("diffsptk", pairs, repeats)


def textbook(wave, repeats):
    """A quarter of the batch, because the textbook's lag matrices fill gigabytes."""
    frames = windowed(wave[: len(wave) // 4])
    pairs = {
        f"{name.upper()}, order 20": (
            frames,
            partial(getattr(F, name), order=20, ste_window=16),
            partial(peers.textbook_weighted, order=20, window=16, stabilize=name == "swlp"),
        )
        for name in ("wlp", "swlp")
    }
    yield from against("the whole lag matrix in torch, in float64, on 8 utterances", pairs, repeats)


def against(peer, pairs, repeats):
    for work, (values, *functions) in pairs.items():
        row = {"work": work, "peer": peer}
        for column, backward in {
            "times faster, forward": False,
            "forward and backward": True,
        }.items():
            jobs = {index: one_pass(f, values, backward) for index, f in enumerate(functions)}
            ours, theirs = median_times(jobs, min(repeats, 3)).values()
            row[column] = round(theirs / ours)
        yield row


def enhancers(wave, repeats):
    """Each in front of a whole MFCC front-end, the fastest first."""
    setups = {f"`{name}`": name for name in ENHANCERS}
    setups |= {f"`css`, {n}": {"css": {"phase": n}} for n in ("tangent", "intersection")}
    setups |= {
        f"`log_mmse`, `{n}` noise": {"log_mmse": {"noise": n}}
        for n in ("recursive", "minimum", "histogram")
    }
    frontend, speeds = harken.make_frontend().to(wave.device), {}
    frontend.learn_clean_speech([(wave[:4], None)])
    for name, enhance in setups.items():
        frontend.set_enhancement(enhance)
        times = median_times({name: one_pass(frontend, wave, False)}, min(repeats, 3))
        speeds[name] = int(round(wave.numel() / 16 / times[name], -1))
    for name in sorted(speeds, key=speeds.get, reverse=True):
        yield {"enhancer": name, "times faster than real time": speeds[name]}


def in_new_process(code):
    prelude = "import time, torch; torch.set_num_threads(2); torch.set_grad_enabled(False)\n"
    return subprocess.check_output([sys.executable, "-c", prelude + code], text=True).split()


def scaling(_wave, _repeats):
    """Memory is the peak beyond the input and the output, as Linux counts it."""
    for audio, shape in SHAPES.items():
        row = {"audio": audio}
        for name in ("mfcc", "swlp"):
            seconds, megabytes = in_new_process(
                f"import harken; f = harken.make_frontend({name!r}); f(torch.randn(1, 4000))\n"
                f"wave = torch.randn({shape[0]}, {shape[1] * 16000}); times = []\n"
                "status = lambda: open('/proc/self/status').read()\n"
                "peak = lambda: int(status().split('VmHWM:')[1].split()[0])\n"
                "before = peak()\n"
                "size = f(wave)[0].nbytes / 2**20; extra = (peak() - before) / 1024 - size\n"
                "for _ in 'abc': t = time.time(); f(wave); times.append(time.time() - t)\n"
                "print(sorted(times)[1], extra)"
            )
            row[f"`{name}`, ms"] = round(1000 * float(seconds))
            row[f"`{name}`, MB"] = round(float(megabytes))
        yield row


def startup(_wave, _repeats):
    for name in ("mfcc", "swlp", "mvdr"):
        code = (
            "t = time.time(); import harken\n"
            f"harken.make_frontend({name!r})(torch.randn(1, 16000))\n"
            "print(time.time() - t)"
        )
        in_new_process(code)  # fills the cache of kernels
        seconds = statistics.median(float(in_new_process(code)[0]) for _ in range(3))
        yield {"front-end": name, "first call, s": f"{seconds:.2f}"}


PARTS = {
    own.__name__: own
    for own in (frontends, precision, prediction, textbook, enhancers, scaling, startup)
}


def main(argv=None):
    options = parser(__file__, __doc__, PARTS)
    options.add_argument("--device", default="cpu")
    options.add_argument("--repeats", type=int, default=5)
    bench = Bench(options, argv)
    arguments, pages = bench.arguments, bench.pages
    torch.set_num_threads(2)
    speech = bench.data.speech_batch(32, 8).to(arguments.device)

    def rows(*parts):
        chosen = (PARTS[part] for part in parts if part in arguments.only)
        return [row for measure in chosen for row in measure(speech, arguments.repeats)]

    pages.table("frontends", rows("frontends"))
    pages.table("precision", rows("precision"), labels=2)
    pages.table("prediction", rows("prediction", "textbook"))
    pages.table("enhancers", rows("enhancers"))
    pages.table("scaling", rows("scaling"))
    if first_calls := rows("startup"):
        print_table(first_calls)


if __name__ == "__main__":
    main()
