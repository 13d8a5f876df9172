"""How much GSM distorts each phone, and the classes that follow (Huerta 2000, chapters 5 and 7)."""

from collections.abc import Sequence
from itertools import combinations

import torch
from torch import Tensor

from harken import functional as F
from harken.coding import CODEC_RATE
from harken.data import Utterance
from harken.errors import HarkenError
from harken.frontends import gsm_parameters
from harken.inference.speaker_adaptation import features_of
from harken.recognizer import Recognizer
from harken.search import align

_BINS = 40
_OUTLIERS = 0.001
_LEAST_RLSD = 1e-4


def residual_distortion(wave: Tensor) -> Tensor:
    """The log RLSD of the long-term residual, for each subframe of (samples,) uncoded audio."""
    rows, lengths = wave[None], torch.tensor([len(wave)], device=wave.device)
    parameters = gsm_parameters(rows, lengths)
    excitation = F.gsm_excitation(parameters)
    predicted = F.gsm_residual(parameters) - excitation
    original = F.unquantized_residual(F.gsm_preprocess(rows, lengths), parameters) - predicted
    pair = (x.to(wave.dtype).view(-1, F.GSM_SUBFRAME) for x in (original, excitation))
    return F.relative_log_spectral_distortion(next(pair), next(pair)).clamp_min(_LEAST_RLSD).log()


@torch.no_grad()
def phone_distortions(
    recognizer: Recognizer, utterances: Sequence[Utterance]
) -> tuple[Tensor, Tensor]:
    """For every aligned subframe of uncoded speech: the number of its phone, and its log RLSD."""
    options, audio = recognizer.frontend.options, {u.id: u.audio for u in utterances}
    phones, values = [], []
    for ids, texts, _, features, lengths in features_of(recognizer, utterances):
        states, usable = align(*recognizer.score(features, lengths), recognizer.graph(texts))
        for name, row, fits in zip(ids, states, usable.tolist(), strict=True):
            if fits:
                own = residual_distortion(torch.from_numpy(audio[name].read(CODEC_RATE)))
                seconds = (torch.arange(len(own)) + 0.5) * F.GSM_SUBFRAME / CODEC_RATE
                late = 0 if options.center else options.frame_length / 2
                frames = (
                    ((seconds - late) / options.hop / recognizer.acoustic.stride).round().long()
                )
                aligned = recognizer.hmm.phone_of(row[row >= 0]).cpu()
                phones.append(aligned[frames.clamp(0, len(aligned) - 1)])
                values.append(own)
    if not values:
        raise HarkenError("No utterance is long enough for its transcript.")
    return torch.cat(phones), torch.cat(values)


def distortion_histograms(phones: Tensor, values: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """(count, bins) log counts, each of unit area, and the bins' edges. Unseen phones get all."""
    ordered, outliers = values.sort().values, int(_OUTLIERS * len(values))
    edges = torch.linspace(float(ordered[outliers]), float(ordered[-1 - outliers]), _BINS + 1)
    cells = phones * _BINS + torch.bucketize(values, edges[1:-1].to(values))
    counts = cells.bincount(minlength=count * _BINS).view(count, _BINS).double()
    logs = torch.where(counts.sum(1, keepdim=True) > 0, counts, counts.sum(0)).log1p()
    return logs / logs.sum(1, keepdim=True), edges


def cluster_phones(histograms: Tensor, classes: int) -> tuple[Tensor, Tensor]:
    """Each phone's class, and the classes' histograms, by merging the closest (section 5.2)."""
    clusters: dict[tuple[int, ...], Tensor] = {(n,): own for n, own in enumerate(histograms)}
    while len(clusters) > classes:
        pairs = list(combinations(clusters, 2))
        a, b = pairs[int(torch.pdist(torch.stack(list(clusters.values()))).argmin())]
        clusters[a + b] = (clusters.pop(a) + clusters.pop(b)) / 2
    labels = torch.empty(len(histograms), dtype=torch.int64)
    for label, members in enumerate(clusters):
        labels[list(members)] = label
    return labels, torch.stack(list(clusters.values()))


def histogram_weights(histograms: Tensor) -> Tensor:
    """The coded model's weight: how far along a histogram half its area is reached (7.3)."""
    return ((histograms.cumsum(1) < 0.5).sum(1) + 1) / histograms.shape[1]
