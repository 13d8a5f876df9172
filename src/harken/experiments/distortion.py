"""Measuring what GSM does to a corpus (Huerta 2000, figures 4.3, 5.1 and 8.4 to 8.7, table 5.1)."""

from collections import defaultdict
from collections.abc import Sequence

import torch
from torch import Tensor

from harken import functional as F
from harken.coding import CODEC_RATE
from harken.data import AudioBatches, Utterance, add_codec, read_batch, sample_utterances
from harken.experiments.plots import plot_histograms, save_figure
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import load_corpus, part
from harken.experiments.tables import Row, print_table, write_csv
from harken.frontends import MeasureDistortion, make_frontend
from harken.options import checked
from harken.recognizer import load
from harken.tuning import phone_distortion as phones


@torch.no_grad()
def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    count, classes = (checked(key, config[key], int, low=1) for key in ("utterances", "classes"))
    recognizer = load(config["model"], run.device)
    speech = sample_utterances(part(load_corpus(config["data"]), "train"), count, run.seed)
    numbers, values = phones.phone_distortions(recognizer, speech)
    names = recognizer.hmm.phones
    by_phone, edges = phones.distortion_histograms(numbers, values, len(names))
    labels, by_class = phones.cluster_phones(by_phone, classes)
    members = [" ".join(names[n] for n in (labels == c).nonzero()) for c in range(len(by_class))]
    weights = phones.histogram_weights(by_class).tolist()
    tables: dict[str, list[Row]] = {
        "classes": [
            {
                "phones": own,
                "mean log RLSD": float(values[labels[numbers] == c].mean()),
                "weight": weights[c],
            }
            for c, own in enumerate(members)
        ],
        "coefficients": _coefficient_errors(speech),
        "estimates": _correlations(speech),
    }
    if not run.team.leads:
        return
    for name, rows in tables.items():
        print_table(rows, digits=2)
        write_csv(out / f"{name}.csv", rows)
    bins = [f"{edge:.3f}" for edge in edges[:-1].tolist()]
    rows = [
        {"phone": n, **dict(zip(bins, h, strict=True))}
        for n, h in zip(names, by_phone.tolist(), strict=True)
    ]
    write_csv(out / "histograms.csv", rows)
    save_figure(
        plot_histograms(edges, dict(zip(members, by_class, strict=True))), out / "histograms.png"
    )
    record_config(config, out)


def _coefficient_errors(speech: Sequence[Utterance]) -> list[Row]:
    pairs = {"LAR": ("gsm_lar", "gsm_qlar"), "residual": ("gsm_residual", "gsm_rpe")}
    errors, frames = defaultdict[str, Tensor](lambda: torch.zeros(13)), 0
    for _, wave, lengths in AudioBatches(speech, CODEC_RATE):
        for stream, names in pairs.items():
            (own, counts), (coded, _) = (make_frontend(n, deltas=0)(wave, lengths) for n in names)
            errors[stream] += F.normalized_error(own, coded, counts).sum((0, 1))
        frames += int(counts.sum())
    return [
        {"cepstrum": n} | {f"error of the {k}": float(own[n]) / frames for k, own in errors.items()}
        for n in range(13)
    ]


def _correlations(speech: Sequence[Utterance]) -> list[Row]:
    """Of each estimate, made from the coded speech alone, with what it stands for."""
    measure, series = (
        MeasureDistortion("cepstral", make_frontend("gsm_sum").options),
        defaultdict(list),
    )
    for group in AudioBatches(speech, CODEC_RATE).groups:
        kept, original, lengths = read_batch(group, CODEC_RATE)
        once, twice = (read_batch(add_codec(kept, c), CODEC_RATE).wave for c in ("gsm", "gsm-gsm"))
        found = {
            "recoding sensitivity": measure.added_energy(once, twice, lengths),
            "energy of the first coding's error": measure.added_energy(original, once, lengths),
            "predictability": measure.predictability(once, lengths),
            "predictability before coding": measure.predictability(original, lengths),
            "cepstral distortion": measure.cepstral(original, once, lengths),
        }
        counts = F.frame_count(lengths, measure.options.span_samples, measure.options.hop_samples)
        for name, values in found.items():
            series[name].append(values[F.length_mask(counts, values.shape[1])])
    matrix, names = (
        torch.stack([torch.cat(own) for own in series.values()]).corrcoef(),
        list(series),
    )
    return [
        {"estimate": names[a], "against": names[b], "correlation": float(matrix[a, b])}
        for a, b in ((0, 1), (2, 3), (0, 4), (2, 4))
    ]
