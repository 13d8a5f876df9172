"""The defaults beside other settings, on AN4's training speakers alone."""

import re

from omegaconf import OmegaConf

from common.bench import Bench, parser
from common.cells import grouped, marked, signed
from common.experiments import compare
from common.reuse import BENCHMARKS

EXPERIMENT_OF = {
    table: name
    for name in ("choices", "slow_choices")
    for table in OmegaConf.load(BENCHMARKS / "experiment" / f"{name}.yaml").tables
}
# For each model, its rows: the experiment's table, the defaults, and the other values. {SYSTEM} is
# that system's difference in the table's first condition, and {SYSTEM@CONDITION} in another.
ROWS = {
    "`gmm_mono`": [
        (
            "gmm_mono",
            "`mmi_passes=2`, `gaussians=1500`",
            "0: {mono without MMI}, 4: {mono with 4 passes of MMI}; "
            "1000: {mono with 1000 Gaussians}, 2200: {mono with 2200 Gaussians}",
        ),
        (
            "gmm_mono",
            "`lm_weight=10`, `duration_weight=2`",
            "7: {mono with lm_weight 7}, 14: {mono with lm_weight 14}; 0: {mono without durations}",
        ),
        (
            "frontend",
            "`filter_input=magnitude`, `skip_pauses=true`",
            "`power`: {power in the filters}; false: {pauses normalised too}. "
            "At 15 dB, {power in the filters@15 dB} and {pauses normalised too@15 dB}",
        ),
    ],
    "`gmm_tri`": [
        ("gmm_tri", "`mmi_passes=0`", "2: {tri with MMI}"),
        (
            "gmm_tri",
            "`gaussians=2000`, `tied_states=300`",
            "1200: {tri with 1200 Gaussians}; 200: {tri with 200 states}",
        ),
        (
            "gmm_tri",
            "`lm_weight=14`, `duration_weight=2`, `beam=200`",
            "10: {tri with lm_weight 10}, 18: {tri with lm_weight 18}; "
            "0: {tri without durations}; 150: {tri with beam 150}",
        ),
    ],
    "`gmm_sat`, per speaker": [
        (
            "gmm_sat",
            "`mmi_passes=2`, `normalize=mean`",
            "0: {sat without MMI}; `mean_var`: {sat with variance normalised}",
        ),
        (
            "gmm_sat",
            "`lm_weight=14`, `word_penalty=0`",
            "10: {sat with lm_weight 10}; 25: {sat with word_penalty 25}",
        ),
    ],
    "`wiener` at 15 dB": [
        (
            "wiener",
            "`exponent=0.5`, `floor_db=-10`",
            "1: {wiener with exponent 1}; -15: {wiener with floor -15}; no enhancement: {gmm_tri}",
        )
    ],
    "`psc` at 15 dB": [
        (
            "psc",
            "`strength=1.4`",
            "3.74: {psc with strength 3.74}, 0.7: {psc with strength 0.7}; "
            "no enhancement: {gmm_tri}",
        )
    ],
    "`hybrid`, per speaker": [
        (
            "hybrid",
            "`epochs=30`, `layers=2`, `lm_weight=5`",
            "15: {hybrid for 15 epochs}; 4: {hybrid with 4 layers}; "
            "3: {hybrid with lm_weight 3}, 7: {hybrid with lm_weight 7}",
        )
    ],
    "`ctc`, per speaker": [
        (
            "ctc",
            "`epochs=100`, `lm_weight=0.6`",
            "50: {ctc for 50 epochs}; 0.3: {ctc with lm_weight 0.3}, 1: {ctc with lm_weight 1}",
        )
    ],
    "`gmm_tri`'s mask at 10 dB": [
        (
            "mask",
            "`tuning.steps=250`, `tuning.signal_weight=30`",
            "100: {mask after 100 steps a round}; 0: {mask without the signal loss}",
        )
    ],
}


def row(found, table, defaults, others):
    baseline = found.tables[table].runs[0]

    def difference(match):
        own = found.row(table, match[1], match[2] or baseline.condition)
        return marked(signed(own["difference"]), own["verdict"])

    return {
        "default": defaults,
        "WER": baseline.wer,
        "other values, and their difference": re.sub(r"{([^@}]+)@?([^}]*)}", difference, others),
    }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, EXPERIMENT_OF), argv)
    lists, only = bench.data.root / "an4" / "etc", bench.arguments.only
    data = {"train": "an4_train.fileids", "lexicon": "an4.dic", "language_model": "an4.lm"}
    setup = ["data=files", *(f"data.{key}={lists / name}" for key, name in data.items())]
    found = {}
    for name in dict.fromkeys(EXPERIMENT_OF[table] for table in only):
        tables = [
            table for table in EXPERIMENT_OF if table in only and EXPERIMENT_OF[table] == name
        ]
        found |= dict.fromkeys(
            tables, compare(bench, name, [*setup, bench.data.all_noises()], tables)
        )
    rows = []
    for model, own in ROWS.items():
        measured = [row(found[table], table, *text) for table, *text in own if table in found]
        rows += [{"model": model} | r | ({"WER": ""} if n else {}) for n, r in enumerate(measured)]
    bench.pages.table("defaults", grouped(rows), labels=2)


if __name__ == "__main__":
    main()
