"""Recordings as they come: with pauses, hours long, in rooms, and with no noise recorded apart."""

from dataclasses import replace
from functools import partial
from itertools import cycle

import soundfile

import harken
from common import NOISES, Bench, median_process, paired, parser, saved_outcomes, wer
from harken.data import Condition, write_audio
from harken.evaluation.results import total
from harken.reporting.tables import print_table
from padding import KINDS, RATE, in_noise, joined, padded

MODELS = ("gmm_mono", "gmm_tri")
PARTS = ("pauses", "noisy-pauses", "long", "own-noise", "rooms")
SECONDS = (0.5, 3, 10)

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=PARTS, choices=PARTS)
options.add_argument("--repeats", type=int, default=3, help="of each timed command")
arguments = options.parse_args()
bench = Bench(arguments)
clips, scratch = bench.corpus.test, bench.out / "recordings"


def trained(model):
    return bench.run("train", model, f"acoustic={model}")


def tuned(model, suffix="tuned", *overrides):
    own = overrides or (bench.all_noises(),)
    return bench.run("tune", f"{model}, {suffix}", f"model={trained(model)}", *own)


def each_in_a_noise(recordings):
    """The four noises take turns, at 10 dB over the clip."""
    parts = (
        in_noise(bench.noise(name, 10), clips[n :: len(NOISES)], recordings[n :: len(NOISES)])
        for n, name in enumerate(NOISES)
    )
    by_id = {utterance.id: utterance for part in parts for utterance in part}
    return [by_id[clip.id] for clip in clips]


def pause_table(folders, cases):
    models = {name: harken.load(folder) for name, folder in folders.items()}

    def row(make):
        speech = make()
        return {name: wer(model, speech) for name, model in models.items()}

    print_table(
        [
            {"audio": n} | bench.row(f"{n}, {list(folders)}", partial(row, f))
            for n, f in cases.items()
        ]
    )


def pauses():
    older = bench.run(
        "train", "gmm_tri, all frames", "acoustic=gmm_tri", "frontend.skip_pauses=false"
    )
    cases = {"cut clips": lambda: clips}
    cases |= {f"{s:g} s of {k}": partial(padded, clips, k, s) for k in KINDS for s in SECONDS}
    cases["joined"] = partial(joined, clips)
    pause_table({m: trained(m) for m in MODELS} | {"gmm_tri, skip_pauses=false": older}, cases)


def noisy_pauses():
    cases = {"noisy clips": partial(each_in_a_noise, clips)}
    for s in SECONDS:
        cases[f"{s:g} s more of the noise"] = lambda s=s: each_in_a_noise(
            padded(clips, KINDS[2], s)
        )
    for kind in KINDS[:2]:
        cases[f"3 s of {kind} around them"] = lambda k=kind: padded(each_in_a_noise(clips), k, 3)
    cases["joined, a recording for each noise"] = lambda: [
        replace(joined(each_in_a_noise(clips)[n :: len(NOISES)])[0], id=name)
        for n, name in enumerate(NOISES)
    ]
    cases["joined, another noise at every clip"] = lambda: joined(each_in_a_noise(clips))
    pause_table({f"{model}, tuned": tuned(model) for model in MODELS}, cases)


def long_recording(minutes):
    """AN4's training speech in rain at 10 dB, over and over, with its transcript beside it."""
    path, said = scratch / f"{minutes} minutes" / "long.wav", []
    if not path.with_suffix(".txt").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with soundfile.SoundFile(path, "w", RATE, 1) as file:
            for utterance in cycle(bench.noise("rain", 10).apply(bench.corpus.train, "calibrate")):
                file.write(utterance.audio.read(RATE).clip(-1, 1))
                said.append(utterance.text)
                if file.frames > 60 * minutes * RATE:
                    break
        path.with_suffix(".txt").write_text(" ".join(said))
    return path


def long():
    best = tuned("gmm_mono", "best", bench.all_noises(), "enhance=best")
    commands = {
        "transcribe, gmm_tri with its mask": (
            "transcribe",
            f"model={tuned('gmm_tri')}",
            "format=srt",
        ),
        "align, the same": ("align", f"model={tuned('gmm_tri')}"),
        "enhance, mask": ("enhance", "enhance=mask"),
        "enhance, log_mmse": ("enhance", "enhance=log_mmse"),
        "enhance, best": ("enhance", f"model={best}"),
        "extract, mfcc": ("extract",),
        "extract, log_mmse": ("extract", "enhance=log_mmse"),
        "extract, best": ("extract", f"model={best}"),
    }

    def measure(command, minutes):
        files = (f"input={long_recording(minutes)}", f"out={scratch / 'out'}")
        seconds, peak = median_process(
            arguments.repeats, scratch / "out", "-m", "harken", *command, *files
        )
        return {f"{minutes} min, s": round(seconds), f"{minutes} min, MB": peak}

    print_table(
        [
            {"work": name} | bench.row(name, lambda own=own: measure(own, 12) | measure(own, 120))
            for name, own in commands.items()
        ]
    )


def against_the_last(title, folders, speech):
    found = {
        name: saved_outcomes(
            scratch / "scores" / title / name, partial(harken.load, folder), speech
        )
        for name, folder in folders.items()
    }
    *others, last = found
    marks = paired({name: (found[name], found[last]) for name in others})
    print_table(
        [{title: n, "WER": f"{total(own).wer:.1f}{marks.get(n, '')}"} for n, own in found.items()]
    )


def own_noise():
    """A tenth of the training set is taken for recordings from the noisy place."""
    noisy = scratch / "noisy speech"
    condition = replace(bench.noise("white", 10), noise=bench.source(*NOISES))
    for utterance in (
        () if noisy.exists() else condition.apply(bench.corpus.train[::10], "calibrate")
    ):
        write_audio(noisy / f"{utterance.id}.wav", utterance.audio.read(RATE), RATE)
    folders = {
        "no enhancement": trained("gmm_tri"),
        "tuned in the pauses' noise": tuned("gmm_tri", "pauses", f"noise.source=pauses:{noisy}"),
        "tuned in the true noise": tuned("gmm_tri"),
    }
    against_the_last("at 10 dB", folders, partial(bench.mixed_test_set, 10, len(NOISES)))


def rooms():
    source = arguments.data / "rooms"
    folders = {
        "no enhancement": trained("gmm_tri"),
        "tuned in noise": tuned("gmm_tri"),
        "tuned in other rooms": tuned("gmm_tri", "rooms", f"room.source={source}"),
    }

    def speech():
        takes = (Condition(room=source).apply(clips, take=take) for take in range(3))
        return [replace(u, id=f"{u.id} {n}") for n, own in enumerate(takes) for u in own]

    against_the_last("in the test rooms", folders, speech)


for part in arguments.only:
    globals()[part.replace("-", "_")]()
