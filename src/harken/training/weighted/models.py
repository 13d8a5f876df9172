"""Building a weighted acoustic model."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import torch

from harken.acoustic import Weighted
from harken.common.options import Options, option
from harken.data import Utterance
from harken.errors import HarkenError
from harken.frontends import Measure
from harken.inference.speaker_adaptation import features_of
from harken.recognizer import Recognizer
from harken.training.weighted.phone_distortion import (
    cluster_phones,
    distortion_histograms,
    histogram_weights,
    phone_distortions,
)
from harken.tuning.candidate import frozen_copy

# The ramp runs between these quantiles of the distortion.
_SPAN = (0.15, 0.85)


@dataclass(frozen=True)
class MixOptions(Options):
    tying: Literal["flat", "class", "phone"] = "flat"
    classes: int = option(8, low=1)
    weights: Literal["equal", "histogram", "search", "backprop"] = "backprop"
    distortion: Literal["none", Measure] = "none"
    steps: int = option(80, low=1)


def mix_models(
    recognizers: Sequence[Recognizer],
    options: MixOptions,
    uncoded: Sequence[Utterance] = (),
    coded: Sequence[Utterance] = (),
    codecs: Sequence[str] = (),
) -> Recognizer:
    """One recogniser of them all, with equal weights or those of the histograms.

    `harken.training.mix` also chooses the weights.

    Args:
        recognizers: With one front-end and the same states. The first is for undistorted speech.
        options: How the weights are tied, and which distortion they follow.
        uncoded: Transcribed speech, for the histograms and the classes of phones.
        coded: Speech on which the range of the distortion is measured.
        codecs: With a distortion, the codec of each model but the first.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> other = harken.adapt(model, corpus, condition=harken.data.Condition("white"))
    >>> mix_models([model, other], MixOptions(weights="equal")).acoustic.share
    tensor([0.5000])
    """
    first, per_frame = recognizers[0], options.distortion != "none"
    for other in recognizers:
        if other.frontend.distortion or other.frontend.describe() != first.frontend.describe():
            raise HarkenError("The models to be mixed must have one front-end, with no distortion.")
        if other.hmm.describe() != first.hmm.describe():
            raise HarkenError(
                "The models to be mixed must have the same states. Make them from one another, "
                "by `harken adapt` or `harken mix mix.retrain=5`."
            )
    phones = len(first.hmm.phones)
    classes = {"flat": 1, "class": min(options.classes, phones), "phone": phones}[options.tying]
    labels, share = torch.arange(phones) % classes, torch.full((classes,), 0.5)
    if options.tying == "class" or options.weights == "histogram":
        histograms, _ = distortion_histograms(*phone_distortions(first, uncoded), phones)
        labels, histograms = cluster_phones(histograms, classes)
        share = share if options.weights == "equal" else histogram_weights(histograms)

    members = [copy.deepcopy(recognizer.acoustic) for recognizer in recognizers]
    model = Weighted(members, classes, per_frame, codecs)
    model.class_of.copy_(labels[first.hmm.phone_of(torch.arange(first.hmm.states)).cpu()])
    model.set_share(share)
    mixed = frozen_copy(first).with_acoustic(model.to(first.frontend.device))
    if model.ramp and options.distortion != "none":
        mixed.frontend.set_distortion(options.distortion)
        rows = [
            row[:length, -2]
            for batch in features_of(mixed, coded)
            for row, length in zip(batch.features, batch.lengths.tolist(), strict=True)
        ]
        if not sum(map(len, rows)):
            raise HarkenError("There is no coded speech to measure the distortion on.")
        ordered = torch.cat(rows).sort().values
        model.ramp.span.copy_(ordered[[int(share * len(ordered)) for share in _SPAN]])
    return mixed
