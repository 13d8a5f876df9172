"""harken beside its peers in one run, on two threads and real speech."""

import statistics
import subprocess
import sys
from functools import partial

import torch

import harken
import peers
from common import parser, real_speech
from harken import functional as F
from harken.enhance import ENHANCERS
from harken.evaluation.speed import median_times, one_pass
from harken.functional.linear_prediction import RIDGE
from harken.functional.weighted_prediction import WEIGHT_FLOOR
from harken.reporting.tables import print_table

PARTS = ("frontends", "precision", "prediction", "textbook", "enhancers", "scaling", "startup")


def row(work, backward, ours, peer, theirs):
    passes = "forward and backward" if backward else "forward"
    ratio = f"{theirs / ours:.2f}"
    return {
        "work": work,
        "pass": passes,
        "harken, ms": ours,
        "peer": peer,
        "peer, ms": theirs,
        "times faster": ratio,
    }


def frontends(wave, repeats):
    """Whole front-ends, deltas and normalisation included, against the peers' static cepstra."""
    others, samples = peers.mfcc_peers(wave.device), wave.shape[1]
    ragged = torch.linspace(samples / 8, samples, len(wave)).long().tolist()
    batches = {
        "": (wave, [samples] * len(wave)),
        ", one utterance": (wave[:1], [samples]),
        ", ragged": (wave, ragged),
    }
    ours = {n: harken.make_frontend(n).to(wave.device) for n in ("mfcc", "wlp", "swlp", "mvdr")}
    for label, (audio, lengths) in batches.items():
        for backward in (False, True):
            rivals = {"torchaudio MFCC": others["torchaudio MFCC"]} if backward else others
            jobs = {
                name: one_pass(f, audio, backward, lengths) for name, f in (ours | rivals).items()
            }
            times = median_times(jobs, repeats)
            for name in ours:
                peer = min(rivals, key=times.get) if name == "mfcc" else "torchaudio MFCC"
                yield row(name + label, backward, times[name], peer, times[peer])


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
                "front-end": name,
                "pre-emphasis": str(preemphasis),
                "solved again, %": 100 * float((doubtful != 0).float().mean()),
                "99.9th percentile, dB": f"{decibels.quantile(0.999):.5f}",
                "most, dB": f"{decibels.max():.3f}",
            }


def prediction(wave, repeats):
    device, frames = wave.device, windowed(wave)
    pairs = {
        "LPC, order 20": (frames, partial(F.lpc, order=20), peers.diffsptk_lpc(20, device)),
        "LPC, order 60": (frames, partial(F.lpc, order=60), peers.diffsptk_lpc(60, device)),
        "plp": (wave, harken.make_frontend("plp").to(device), peers.diffsptk_plp(device)),
    }
    yield from against("diffsptk", pairs, repeats)


def textbook(wave, repeats):
    """A quarter of the batch, because the textbook's lag matrices fill gigabytes."""
    frames = windowed(wave[: len(wave) // 4])
    pairs = {
        f"{name}, order 20": (
            frames,
            partial(getattr(F, name), order=20, ste_window=16),
            partial(peers.textbook_weighted, order=20, window=16, stabilize=name == "swlp"),
        )
        for name in ("wlp", "swlp")
    }
    yield from against("textbook torch", pairs, repeats)


def against(peer, pairs, repeats):
    for work, (values, *functions) in pairs.items():
        for backward in (False, True):
            jobs = {index: one_pass(f, values, backward) for index, f in enumerate(functions)}
            ours, theirs = median_times(jobs, min(repeats, 3)).values()
            yield row(work, backward, ours, peer, theirs)


def enhancers(wave, repeats):
    """Each in front of a whole MFCC front-end."""
    setups = {name: name for name in ENHANCERS}
    setups |= {f"css, {n}": {"css": {"phase": n}} for n in ("tangent", "intersection")}
    setups |= {
        f"log_mmse, {n}": {"log_mmse": {"noise": n}} for n in ("recursive", "minimum", "histogram")
    }
    frontend = harken.make_frontend().to(wave.device)
    frontend.learn_clean_speech([(wave[:4], None)])
    for name, enhance in setups.items():
        frontend.set_enhancement(enhance)
        (milliseconds,) = median_times(
            {name: one_pass(frontend, wave, False)}, min(repeats, 3)
        ).values()
        yield {"enhancer": name, "times real time": round(wave.numel() / 16 / milliseconds)}


def in_new_process(code):
    prelude = "import time, torch; torch.set_num_threads(2); torch.set_grad_enabled(False)\n"
    return subprocess.check_output([sys.executable, "-c", prelude + code], text=True).split()


def scaling(_wave, _repeats):
    """Memory is the peak beyond the input and the output, as Linux counts it."""
    for name in ("mfcc", "swlp"):
        for shape in ((32, 8), (320, 8), (1, 256), (1, 2560)):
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
            audio = f"{shape[0]} x {shape[1]} s"
            yield {
                "front-end": name,
                "audio": audio,
                "ms": 1000 * float(seconds),
                "MB": float(megabytes),
            }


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


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--device", default="cpu")
    options.add_argument("--repeats", type=int, default=5)
    options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = options.parse_args()
    torch.set_num_threads(2)
    speech = real_speech(arguments.data, 32, 8).to(arguments.device)
    for part in arguments.only:
        print_table(list(globals()[part](speech, arguments.repeats)))
