"""The five papers' experiments, cross-validated over all of AN4's speakers."""

from common.bench import Bench, parser
from common.cells import marked, signed, slashed, span
from common.experiments import compare, paper_setup
from common.pages import KEEP

CONDITIONS = ("clean", "15 dB", "5 dB", "car", "far")


def rates(found, table, systems, conditions=CONDITIONS):
    """`systems` gives each its label. The marks are against the first of the experiment's table."""

    def cell(system, condition):
        row = found.row(table, system, condition)
        return marked(f"{row['WER']:.1f}", row.get("verdict"))

    return [
        {"front-end": label} | {condition: cell(system, condition) for condition in conditions}
        for system, label in systems.items()
    ]


def claims(measured):
    """A verdict is a judgement, so it is written in the page. So is a pointer to another table."""
    return [{"claim": claim, "measured": own, "verdict": KEEP} for claim, own in measured.items()]


def kallasjoki(pages, found):
    wer, against, three = found.wer, found.against, CONDITIONS[:3]
    systems = {"MFCC": "MFCC, with log energy", "LP": "LP", "WLP": "WLP", "SWLP": "SWLP"}
    pages.table("kallasjoki", rates(found, "table_4_1", systems))
    lp_gap = max(abs(wer("LP", c) - wer("MFCC", c)) for c in ("15 dB", "5 dB"))
    wlp_lead = max(wer("SWLP", c) - wer("WLP", c) for c in CONDITIONS)
    gap_in_noise = max(
        abs(wer(f"{name} in noise", c) - wer("MFCC in noise", c))
        for name in ("LP", "SWLP")
        for c in three
    )
    measured = {
        "LP beats MFCC in noise": (
            f"in the car {against('MFCC', 'LP', 'car')}; in the four noises within {lp_gap:.1f}"
        ),
        "so does SWLP, and by more": (
            f"in the car {against('MFCC', 'SWLP', 'car')}, "
            f"and {against('LP', 'SWLP', 'car')} against LP"
        ),
        "SWLP costs nothing on clean speech": against("MFCC", "SWLP"),
        "WLP beats SWLP, and costs a little on clean speech": (
            f"its largest lead over SWLP is {wlp_lead:.1f}; "
            f"clean, {against('LP', 'WLP')} against LP"
        ),
        "after training in noise the envelopes gain nothing": (
            f"within {gap_in_noise:.1f} of MFCC's "
            f"{slashed(wer('MFCC in noise', c) for c in three)} (clean / 15 dB / 5 dB)"
        ),
        "the best energy window for each utterance would gain": (
            f"{against('SWLP', 'window by oracle', '15 dB')} at 15 dB"
        ),
        "likelihood can choose that window": against("SWLP", "window by likelihood", "15 dB"),
    }
    pages.table("kallasjoki-claims", claims(measured))


def dharanipragada_rao(pages, found):
    systems = {
        "MFCC": "MFCC, from 200 to 3800 Hz",
        "MVDR": "MVDR",
        "smoothed MVDR": "smoothed MVDR",
    }
    pages.table("dharanipragada-rao", rates(found, "table_1", systems))
    fewer = (
        100 - 100 * found.wer("smoothed MVDR", c) / found.wer("MFCC", c)
        for c in ("clean", "15 dB", "car")
    )
    smoothing = (found.against("MVDR", "smoothed MVDR", c) for c in ("clean", "car"))
    measured = {
        "smoothed MVDR has 28 to 39 % fewer errors than MFCC": (
            "{:.0f} % fewer on clean speech, {:.0f} % at 15 dB, {:.0f} % in the car".format(*fewer)
        ),
        "smoothing adds to MVDR": "{} clean, {} in the car".format(*smoothing),
        "the features' variances halve": KEEP,
    }
    pages.table("dharanipragada-rao-claims", claims(measured))


def wolfel(pages, found):
    systems = {
        "Fourier": "MFCC, on frames of 16 ms",
        "Fourier with warp": "that MFCC, with a warp for each speaker",
        "MVDR": "warped MVDR",
        "MVDR with warp": "warped MVDR, with a warp for each speaker",
    }
    pages.table("wolfel", rates(found, "table_1", systems, ("clean", "15 dB", "car", "far")))
    measured = {
        "warped MVDR beats the Fourier spectrum": ", ".join(
            f"{c} {found.against('Fourier', 'MVDR', c)}" for c in ("clean", "car", "far")
        ),
        "an order for each speaker gains more": ", ".join(
            f"{c} {found.against('MVDR', 'MVDR with order', c)}" for c in ("clean", "car")
        ),
    }
    pages.table("wolfel-claims", claims(measured))


def kleinschmidt(pages, found):
    def car(system):
        return f"{found.wer(system, 'car'):.1f}"

    def in_car(baseline, system):
        return found.against(baseline, system, "car")

    far = signed(found.wer("MFNS", "far") - found.wer("baseline", "far"))
    measured = {
        "static subtraction helps": (
            f"in the car, linear {in_car('baseline', 'LSS')} and mel {in_car('baseline', 'MFNS')}; "
            f"far, mel {far}"
        ),
        "MAP adaptation gains more than subtraction": (
            f"in the car {in_car('baseline', 'MAP')}, from ten speakers"
        ),
        "subtraction conflicts with MAP": f"after MAP, {in_car('MAP', 'MAP and MFNS')} in the car",
        "LIMA beats static subtraction, by calibration or in a dialogue": KEEP,
        "constraints and liftering make little difference": (
            f"in the car {car('unconstrained')} and {car('26 alphas without lifter')} without "
            f"them, and {car('26 alphas')} with"
        ),
        "more steps and alignments do harm": (
            f"in the car one step has {car('1 step')}, and twenty {car('20 steps')}"
        ),
        "complex subtraction beats that of magnitudes": ", ".join(
            f"{c} {found.against('LSS', 'CSS with PEDEP', c)}" for c in ("car", "5 dB", "far")
        ),
    }
    pages.table("kleinschmidt-claims", claims(measured))
    systems = {
        "baseline": "no enhancement",
        "MFNS": "static",
        "26 alphas": "likelihood: 26 alphas, 4 steps",
        "26 of each": "likelihood: 26 alphas and 26 betas, 5 steps",
        "1 step": "likelihood: 26 alphas, 1 step on one utterance for all speakers",
        "dialogue": "likelihood, in a dialogue",
        "posterior objective": "posterior: each speaker's first utterance",
        "posterior on 40 utterances": "posterior: 40 utterances, with a validation set",
    }
    rows = [
        {
            "tuning": label,
            "15 dB": found.wer(name, "15 dB") if (name, "15 dB") in found.runs else "",
            "car": car(name),
            "against static, in the car": ""
            if name in ("baseline", "MFNS")
            else in_car("MFNS", name),
        }
        for name, label in systems.items()
    ]
    pages.table("lima", rows)


def huerta(pages, found):
    cutoff = min((6, 8, 10), key=lambda own: found.wer(f"cutoff {own}"))
    measured = {
        "the residual carries information, and quantisation harms it more than the ratios": KEEP,
        "concatenation is best near a cutoff of 8, and beats either stream": (
            f"{cutoff} is the best of three, at "
            f"{found.against('quantised LAR', f'cutoff {cutoff}')} against the ratios"
        ),
        "it does as well as uncoded speech": KEEP,
        "MLLR and CDCN do not undo coding": " and ".join(
            found.against("mismatched", name) for name in ("MLLR", "CDCN")
        ),
        "weights by class or by frame beat a flat one": KEEP,
        "weighted models beat a matched one": KEEP,
        "with two codecs they beat multi-style training": KEEP,
    }
    pages.table("huerta-claims", claims(measured))
    pages.table("coded-features", list(coded_features(found)))
    pages.table("coded-models", list(coded_models(found)))
    pages.table("two-codecs", list(two_codecs(found)))


def coded_features(found):
    for label, systems in {
        "MFCC, uncoded": ["uncoded"],
        "MFCC, tested through GSM": ["mismatched"],
        'MFCC, trained and tested through GSM ("matched")': ["matched"],
        "log-area ratios, unquantised / quantised": ["LAR", "quantised LAR"],
        "residual, unquantised / rebuilt": ["residual", "RPE-LTP"],
        "concatenated at 6 / 8 / 10": ["cutoff 6", "cutoff 8", "cutoff 10"],
        "summed, plainly / with learned weights": ["sum", "learned weights"],
    }.items():
        noisy = (found.wer(s, "white noise") for s in systems if (s, "white noise") in found.runs)
        yield {
            "features (Tables 4.1 to 4.3)": label,
            "WER": slashed(map(found.wer, systems)),
            "in white noise at 18 dB": slashed(noisy),
        }


def coded_models(found):
    twice = "twice the Gaussians"
    baselines = {"against matched": "matched", "against twice the Gaussians": twice}

    def row(label, wer, *differences):
        cells = dict(zip(baselines, (*differences, "", ""), strict=False))
        return {"model (Tables 7.1, 7.2 and 8.1)": label, "WER": wer} | cells

    def mixture(label, system):
        return row(
            label, found.wer(system), *(found.against(b, system) for b in baselines.values())
        )

    uncoded = slashed(map(found.wer, ("MLLR", "CDCN", "retrained")))
    yield row("uncoded, with MLLR / CDCN / four passes through GSM", uncoded)
    yield row("multi-style", found.wer("multi-style"))
    yield row(
        "matched, with twice the Gaussians", found.wer(twice), found.against("matched", twice)
    )
    longer = "as long trained"
    yield row("that, with three more passes", found.wer(longer), "", found.against(twice, longer))
    yield mixture("mixed with a flat weight", "flat by search")
    ways = (
        "classes by search",
        "classes by histogram",
        "phones by histogram",
        "phones by backprop",
    )
    tied = [found.wer(system) for system in ways]
    gaps = (span((own - found.wer(b) for own in tied), signed) for b in baselines.values())
    yield row("weighted by class or by phone, however they are fitted", span(tied), *gaps)
    yield mixture("weighted by the true distortion", "oracle by backprop")
    yield mixture("weighted by recoding sensitivity, and retrained", "recoding retrained")
    yield mixture("weighted by predictability, and retrained", "predictability retrained")


def two_codecs(found):
    plain = {
        "concurrent mismatched": "trained on uncoded speech",
        "concurrent matched": "multi-style",
        "concurrent and twice as large": "multi-style, with twice the Gaussians",
    }
    weighted = {
        "concurrent oracle": "weighted by the true distortion",
        "structured oracle": "the same, structured",
        "concurrent predictability": "weighted by predictability, and retrained",
    }
    for system, label in (plain | weighted).items():
        row = found.row("concurrent", system)
        yield {
            "GSM or AMR at 4.75 kbit/s, at random (section 8.6)": label,
            "WER": row["WER"],
            "against multi-style": found.against(row["against"], system) if row["against"] else "",
            "share of the loss recovered, %": (
                round(row["recovered"]) if system in weighted and "recovered" in row else ""
            ),
        }


PAPERS = {f.__name__: f for f in (kallasjoki, dharanipragada_rao, wolfel, kleinschmidt, huerta)}


def main(argv=None):
    options = parser(__file__, __doc__, PAPERS)
    options.add_argument("--table", help="just this table of the experiment, for its report alone")
    bench = Bench(options, argv)
    table = bench.arguments.table
    for name in bench.arguments.only:
        found = compare(bench, name, paper_setup(bench), [table] if table else None)
        if table:
            print("The manual keeps its tables, because they need the whole experiment.")
        else:
            PAPERS[name](bench.pages, found)


if __name__ == "__main__":
    main()
