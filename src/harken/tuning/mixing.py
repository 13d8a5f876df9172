"""Building a weighted acoustic model, and choosing its weights."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from harken.acoustic import Weighted
from harken.common.options import Options, option
from harken.data import Utterance
from harken.errors import HarkenError
from harken.frontends import Measure
from harken.recognizer import Evidence, Recognizer, Supervision, make_objective
from harken.scoring import total_errors
from harken.search import align
from harken.tuning.adaptation import features_of
from harken.tuning.candidate import frozen_copy
from harken.tuning.optimizers import make_optimizer
from harken.tuning.options import TuningOptions
from harken.tuning.phone_distortion import (
    cluster_phones,
    distortion_histograms,
    histogram_weights,
    phone_distortions,
)

# The ramp runs between these quantiles of the distortion.
_SPAN = (0.15, 0.85)
_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_SEARCH_STEP = 0.25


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
    >>> other = harken.tuning.adapt(model, corpus, condition=harken.data.Condition("white"))
    >>> mix_models([model, other], MixOptions(weights="equal")).acoustic.share
    tensor([0.5000])
    """
    first, per_frame = recognizers[0], options.distortion != "none"
    for other in recognizers:
        if other.frontend.distortion or other.frontend.describe() != first.frontend.describe():
            raise HarkenError("The models to be mixed must have one front-end, with no distortion.")
        if other.hmm.describe() != first.hmm.describe():
            raise HarkenError(
                "The models to be mixed must have the same states. Make the others from the first, "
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


class WeightFitting:
    """Each member scores the transcribed speech once, and then only the weights change.

    The members should not have been trained on that speech, or they are trusted too much.

    Args:
        recognizer: From `mix_models`. `search` and `descend` change its weights in place.
        utterances: Transcribed speech.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> other = harken.tuning.adapt(model, corpus, condition=harken.data.Condition("white"))
    >>> mixed = mix_models([model, other], MixOptions(weights="equal"))
    >>> WeightFitting(mixed, corpus.test).descend("posterior", steps=10)
    >>> bool(mixed.acoustic.share < 0.5)  # clean speech prefers the first model
    True
    """

    def __init__(self, recognizer: Recognizer, utterances: Sequence[Utterance]) -> None:
        assert isinstance(recognizer.acoustic, Weighted)
        self.recognizer, self.model = recognizer, recognizer.acoustic
        self.batches = features_of(recognizer, utterances)
        if not self.batches:
            raise HarkenError("None of the audio for choosing the weights could be read.")
        with torch.no_grad():
            self.member_scores = [self.model.member_scores(*b[3:]) for b in self.batches]

    def scores(self, index: int) -> tuple[Tensor, Tensor]:
        batch = self.batches[index]
        weighed = self.model.weigh(self.member_scores[index], batch.features)
        return weighed.logsumexp(0), self.model.frames(batch.lengths)

    @torch.no_grad()
    def errors(self) -> int:
        heard = (self.recognizer.decode(*self.scores(i)) for i in range(len(self.batches)))
        return sum(
            total_errors(b.texts, own).errors for b, own in zip(self.batches, heard, strict=True)
        )

    def search(self) -> None:
        """For the fewest word errors, one weight at a time (sections 7.4 and 8.2)."""
        model, fewest = self.model, self.errors()

        def attempt(
            assign: Callable[[Tensor], None], now: Tensor, index: int, values: Sequence[float]
        ) -> None:
            nonlocal fewest
            best = now
            for value in values:
                assign(
                    candidate := now.index_fill(0, torch.tensor([index], device=now.device), value)
                )
                if (errors := self.errors()) < fewest:
                    fewest, best = errors, candidate
            assign(best)

        for end in (0, 1) if model.ramp else ():
            assert model.ramp
            attempt(model.ramp.values.assign, model.ramp.values().detach(), end, _SHARES[::2])
        classes = len(model.logits)
        for label in range(0 if model.ramp and classes == 1 else classes):
            own = float(model.share[label])
            nearby = (max(0.05, own - _SEARCH_STEP), min(0.95, own + _SEARCH_STEP))
            attempt(model.set_share, model.share, label, _SHARES if classes == 1 else nearby)

    @torch.enable_grad()
    def descend(self, objective: str, steps: int, seed: int = 0) -> None:
        """The weights and the ramp by backprop, under one alignment."""
        loss = make_objective(objective).to(self.recognizer.frontend.device)
        supervision = []
        for index, batch in enumerate(self.batches):
            graph = self.recognizer.graph(batch.texts)
            supervision.append(Supervision(graph, align(*self.scores(index), graph)))
        frames = max(1, sum(int(own.alignment.mask.sum()) for own in supervision))

        def batch_loss(index: int) -> Tensor:
            batch = self.batches[index]
            evidence = Evidence(
                self.model.heard(batch.features), batch.lengths, *self.scores(index)
            )
            return loss(self.recognizer, evidence, supervision[index]) / frames

        ramp = self.model.ramp.parameters() if self.model.ramp else ()
        parameters = [self.model.logits, *ramp, *loss.parameters()]
        for parameter in parameters:
            parameter.requires_grad_()
        options = TuningOptions(rounds=1, steps=steps)
        make_optimizer(parameters, batch_loss, len(self.batches), options, seed)()
