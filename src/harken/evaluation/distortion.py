"""Measuring what GSM does to a corpus (Huerta 2000, figures 4.3, 5.1 and 8.4 to 8.7, table 5.1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from harken import functional as F
from harken.coding import CODEC_RATE
from harken.common.options import checked
from harken.data import (
    AudioBatches,
    Row,
    Speech,
    Utterance,
    add_codec,
    read_batch,
    sample_utterances,
    utterances_of,
)
from harken.frontends import MeasureDistortion, make_frontend
from harken.recognizer import Model, prepared, require_own
from harken.runtime import Device, running_with
from harken.training.weighted import phone_distortion as phones


@dataclass(frozen=True)
class Distortions:
    classes: list[Row]  # of phones, with the mean distortion and the coded model's weight
    coefficients: list[Row]  # the error of each cepstrum
    estimates: list[Row]  # how well each estimate follows what it stands for
    edges: Tensor  # (bins + 1,) of the histograms
    by_phone: dict[str, Tensor]  # (bins,) histograms of the residual's distortion
    by_class: dict[str, Tensor]


@torch.no_grad()
def measure_distortion(
    model: Model,
    speech: Speech,
    utterances: int = 300,
    classes: int = 8,
    *,
    seed: int = 0,
    device: Device | None = None,
) -> Distortions:
    """Measure what GSM coding does to each cepstrum and each phone, as `harken distortion` does.

    Args:
        model: One of harken's recognisers, or its folder. It aligns the phones.
        speech: Uncoded, transcribed speech, or a `Corpus` for its training set.
        utterances: How many to draw.
        classes: How many the phones are clustered into.
        seed, device: As in `harken.evaluate`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> len(measure_distortion(model, corpus, utterances=10, classes=3).classes)
    3
    """
    count, classes = (
        checked("utterances", utterances, int, low=1),
        checked("classes", classes, int, low=1),
    )
    with running_with(model, seed, device, progress=False) as run:
        recognizer = require_own(prepared(model), "Measuring distortion").to(run.device)
        chosen = sample_utterances(utterances_of(speech, "train", needs_text=True), count, run.seed)
        numbers, values = phones.phone_distortions(recognizer, chosen)
    names = recognizer.hmm.phones
    by_phone, edges = phones.distortion_histograms(numbers, values, len(names))
    labels, by_class = phones.cluster_phones(by_phone, classes)
    members = [" ".join(names[n] for n in (labels == c).nonzero()) for c in range(len(by_class))]
    weights = phones.histogram_weights(by_class).tolist()
    rows: list[Row] = [
        {
            "phones": own,
            "mean log RLSD": float(values[labels[numbers] == c].mean()),
            "weight": weights[c],
        }
        for c, own in enumerate(members)
    ]
    return Distortions(
        rows,
        _coefficient_errors(chosen),
        _correlations(chosen),
        edges,
        dict(zip(names, by_phone, strict=True)),
        dict(zip(members, by_class, strict=True)),
    )


def _coefficient_errors(speech: Sequence[Utterance]) -> list[Row]:
    pairs = {"LAR": ("gsm_lar", "gsm_qlar"), "residual": ("gsm_residual", "gsm_rpe")}
    frontends = {k: [make_frontend(name, deltas=0) for name in own] for k, own in pairs.items()}
    errors, frames = defaultdict[str, Tensor](lambda: torch.zeros(13)), 0
    for _, wave, lengths in AudioBatches(speech, CODEC_RATE):
        for stream, both in frontends.items():
            (own, counts), (coded, _) = (frontend(wave, lengths) for frontend in both)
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
