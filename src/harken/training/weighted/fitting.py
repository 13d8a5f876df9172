"""Choosing the weights of a weighted acoustic model, by search or by backprop."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from harken.acoustic import Weighted
from harken.data import Utterance
from harken.errors import HarkenError
from harken.inference.speaker_adaptation import features_of
from harken.recognizer import Evidence, Recognizer, Supervision, make_objective
from harken.scoring import errors_of
from harken.search import align
from harken.tuning.optimizers import make_optimizer
from harken.tuning.options import TuningOptions

_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_SEARCH_STEP = 0.25


class WeightFitting:
    """Each member scores the transcribed speech once, and then only the weights change.

    The members should not have been trained on that speech, or they are trusted too much.

    Args:
        recognizer: From `mix_models`. `search` and `descend` change its weights in place.
        utterances: Transcribed speech.

    >>> import harken
    >>> from harken.training import MixOptions, mix_models
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> other = harken.adapt(model, corpus, condition=harken.data.Condition("white"))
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
        return sum(
            errors_of(self.recognizer, *pair).errors
            for index, batch in enumerate(self.batches)
            for pair in zip(batch.texts, self.recognizer.decode(*self.scores(index)), strict=True)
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
    def descend(self, objective: str | Mapping[str, Any], steps: int, seed: int = 0) -> None:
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
