"""Recordings as they come: with pauses, hours long, in rooms, and with no noise recorded apart."""

from dataclasses import replace
from functools import partial
from itertools import cycle

import soundfile

import harken
from common.bench import Bench, parser, wer
from common.cells import rate, slashed, span, verdicts
from common.data import NOISES
from common.processes import median_process
from harken.data import Condition, write_audio
from harken.reporting.tables import print_table
from padding import KINDS, RATE, in_noise, joined, padded

MODELS = ("gmm_mono", "gmm_tri")
SECONDS = (0.5, 3, 10)
MINUTES = {"12 minutes": 12, "2 hours": 120}


def each_in_a_noise(data, recordings):
    """The four noises take turns, at 10 dB over the clip."""
    clips = data.corpus.test
    parts = (
        in_noise(data.noise(name, 10), clips[n :: len(NOISES)], recordings[n :: len(NOISES)])
        for n, name in enumerate(NOISES)
    )
    by_id = {utterance.id: utterance for part in parts for utterance in part}
    return [by_id[clip.id] for clip in clips]


def pause_rows(bench, folders, cases):
    """A case has the test sets of one row, and a function that makes one cell of their rates."""
    models = {name: harken.load(folder) for name, folder in folders.items()}

    def cells(show, makers):
        sets = (make() for make in makers)
        rates = [{name: wer(model, own) for name, model in models.items()} for own in sets]
        return {name: show(own[name] for own in rates) for name in models}

    return [
        {"audio": label} | bench.row(label.replace("/", "or"), partial(cells, *case))
        for label, case in cases.items()
    ]


def pauses(bench):
    clips = bench.data.corpus.test
    folders = {f"`{model}`": bench.trained(model) for model in MODELS}
    folders["`gmm_tri`, `skip_pauses=false`"] = bench.trained(
        "gmm_tri", "all frames", "frontend.skip_pauses=false"
    )
    cases = {"cut clips": (span, [lambda: clips])}
    for kinds in (KINDS[:2], KINDS[2:]):
        sets = [partial(padded, clips, kind, seconds) for kind in kinds for seconds in SECONDS]
        cases[f"0.5, 3 or 10 s of {' or '.join(kinds)}"] = (span, sets)
    cases["all joined into one recording"] = (span, [partial(joined, clips)])
    bench.pages.table("pauses", pause_rows(bench, folders, cases))


def noisy_pauses(bench):
    clips, noisy = bench.data.corpus.test, partial(each_in_a_noise, bench.data)

    def joined_by_noise():
        own = noisy(clips)
        return [replace(joined(own[n :: len(NOISES)])[0], id=name) for n, name in enumerate(NOISES)]

    cases = {
        "noisy clips": (span, [partial(noisy, clips)]),
        "0.5 / 3 / 10 s more of the noise at each end": (
            slashed,
            [lambda s=s: noisy(padded(clips, KINDS[2], s)) for s in SECONDS],
        ),
        "3 s of digital silence or dither around them": (
            span,
            [lambda kind=kind: padded(noisy(clips), kind, 3) for kind in KINDS[:2]],
        ),
        "joined, a recording for each noise": (span, [joined_by_noise]),
        "joined, with another noise at every clip": (span, [lambda: joined(noisy(clips))]),
    }
    folders = {f"`{model}`": bench.with_tuned_mask(model) for model in MODELS}
    bench.pages.table("noisy-pauses", pause_rows(bench, folders, cases))


def long_recording(bench, minutes):
    """AN4's training speech in rain at 10 dB, over and over, with its transcript beside it."""

    def write(folder):
        speech = bench.data.noise("rain", 10).apply(bench.data.corpus.train, "calibrate")
        texts = []
        with soundfile.SoundFile(folder / "long.wav", "w", RATE, 1) as file:
            for utterance in cycle(speech):
                file.write(utterance.audio.read(RATE).clip(-1, 1))
                texts.append(utterance.text)
                if file.frames > 60 * minutes * RATE:
                    break
        (folder / "long.txt").write_text(" ".join(texts))

    return bench.folder(f"{minutes} minutes", write) / "long.wav"


def long(bench):
    masked = f"model={bench.with_tuned_mask('gmm_tri')}"
    best = f"model={bench.with_tuned_best('gmm_mono')}"
    commands = {
        "`transcribe` to SRT, `gmm_tri` with its mask": ("transcribe", masked, "format=srt"),
        "`align`, the same": ("align", masked),
        "`enhance`, `mask`": ("enhance", "enhance=mask"),
        "`enhance`, `log_mmse`": ("enhance", "enhance=log_mmse"),
        "`enhance`, `best`": ("enhance", best),
        "`extract`, `mfcc`": ("extract",),
        "`extract`, behind `log_mmse`": ("extract", "enhance=log_mmse"),
        "`extract`, behind `best`": ("extract", best),
    }

    def measure(command, _folder):
        cells, out = {}, bench.out / bench.name / "scratch"
        for label, minutes in MINUTES.items():
            files = (f"input={long_recording(bench, minutes)}", f"out={out}")
            used = median_process(bench.arguments.repeats, out, "-m", "harken", *command, *files)
            cells |= {f"{label}, s": round(used.seconds), f"{label}, MB": used.megabytes}
        return cells

    print_table(
        [
            {"work": name} | bench.timed(name.replace("`", ""), partial(measure, own))[1]
            for name, own in commands.items()
        ]
    )


def tuned_for(bench, test, speech, otherwise, for_it):
    """A row, marked against its last model. The two tuned ones are each a label and a folder."""
    columns = {
        "no enhancement": ("", bench.trained("gmm_tri")),
        "tuned otherwise": otherwise,
        "tuned for it": for_it,
    }
    found = {
        name: bench.outcomes(f"{test}/{name}", partial(harken.load, folder), speech)
        for name, (_, folder) in columns.items()
    }
    *others, last = found
    marks = verdicts({name: (found[name], found[last]) for name in others})
    return {"test": test} | {
        name: rate(found[name], marks.get(name)) + (f", {label}" if label else "")
        for name, (label, _) in columns.items()
    }


def own_noise(bench):
    """A tenth of the training set stands for recordings from the noisy place."""

    def write(folder):
        for utterance in bench.data.recorded_in_noise(bench.data.corpus.train[::10]):
            write_audio(folder / f"{utterance.id}.wav", utterance.audio.read(RATE), RATE)

    source = f"noise.source=pauses:{bench.folder('noisy speech', write)}"
    return tuned_for(
        bench,
        "four noises at 10 dB",
        partial(bench.data.mixed_test_set, 10, len(NOISES)),
        ("in the noise of the pauses", bench.tuned("gmm_tri", "pauses", source)),
        ("in the true noise", bench.with_tuned_mask("gmm_tri")),
    )


def rooms(bench):
    source, clips = bench.data.rooms, bench.data.corpus.test

    def speech():
        copies = (Condition(room=source).apply(clips, take=n) for n in range(3))
        return [replace(u, id=f"{u.id} {n}") for n, own in enumerate(copies) for u in own]

    return tuned_for(
        bench,
        "rooms",
        speech,
        ("in noise", bench.with_tuned_mask("gmm_tri")),
        ("in other rooms", bench.tuned("gmm_tri", "rooms", f"room.source={source}")),
    )


TABLES = {"pauses": pauses, "noisy-pauses": noisy_pauses, "long": long}
ROWS = {"own-noise": own_noise, "rooms": rooms}


def main(argv=None):
    options = parser(__file__, __doc__, TABLES | ROWS)
    options.add_argument("--repeats", type=int, default=3, help="of each timed command")
    bench = Bench(options, argv)
    only = bench.arguments.only
    for name in (own for own in TABLES if own in only):
        TABLES[name](bench)
    bench.pages.table("rooms", [row(bench) for name, row in ROWS.items() if name in only])


if __name__ == "__main__":
    main()
