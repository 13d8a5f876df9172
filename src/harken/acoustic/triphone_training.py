"""Training tied triphones on LDA and MLLT features, and then speaker-adaptively."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import starmap
from operator import add
from typing import Any

import torch
from torch import Tensor

from harken import functional as F
from harken.acoustic.estimation import flat_start, reestimate
from harken.acoustic.gmm import Gmm, SatGmm
from harken.acoustic.projection import Projection
from harken.acoustic.scorer import Scorer
from harken.acoustic.training import FeatureBatch, GmmOptions, GmmTrainer, Passes
from harken.acoustic.transforms import (
    RowStatistics,
    Scatter,
    estimate_lda,
    fmllr_prior,
    fmllr_statistics,
    mllt_statistics,
)
from harken.acoustic.tying import ContextStatistics, grow_trees, retie
from harken.common.options import option
from harken.data import Shelf

_MONOPHONE_PASSES, _GAUSSIANS_PER_MONOPHONE_STATE = 14, 5
_USUAL_STATES, _MOST_STATES = 300, 5000
_LEAST_FRAMES_IN_A_LEAF = 100
# Transforms are estimated again after these passes of their stage.
_MLLT_AFTER, _FMLLR_BEFORE = (1, 3, 6), (0, 2, 4)
_FMLLR_PRIOR_FRAMES = 100.0
_SPEAKERS_AT_ONCE = 80


@dataclass(frozen=True)
class TriphoneOptions(GmmOptions):
    passes: int = option(16, low=2, high=1000)
    mmi_passes: int | None = option(0, low=0, high=100, by_name=True)
    tied_states: int | None = option(None, low=1, high=100_000)
    splice: int = option(3, low=0, high=20)
    lda_dims: int = option(40, low=1)


@dataclass(frozen=True)
class SatOptions(TriphoneOptions):
    passes: int = option(12, low=2, high=1000)
    variance_floor: float = option(0.4, low=1e-6, high=1)
    mmi_passes: int | None = option(None, low=0, high=100, by_name=True)
    adaptive_passes: int = option(8, low=1, high=1000)


class TriphoneTrainer(GmmTrainer):
    options_type: Any = TriphoneOptions
    usual_gaussians = 2000

    @property
    def pass_count(self) -> int:
        return super().pass_count + _MONOPHONE_PASSES + 2 + len(_MLLT_AFTER)

    def passes(self) -> Passes:
        yield from self.train_triphones()
        yield from self.discriminate()
        yield from self.finish()

    def train_triphones(self) -> Passes:
        options = self.options
        yield from self.survey()
        # The monophones only give a first alignment, for which the usual amount of speech will do.
        gaussians = _GAUSSIANS_PER_MONOPHONE_STATE * self.hmm.states
        yield from self.train_monophones(gaussians, _MONOPHONE_PASSES, 1 / self.plenty)
        yield from self._tie()
        self.warn_of_unaligned()
        yield from self._start_from_lda()
        for number in range(options.passes):
            realign = number > 0 and (options.passes - 1 - number) % options.realign_every == 0
            yield from self.em_pass("triphones", realign)
            if number in _MLLT_AFTER and number < options.passes - 1:
                yield from self._update_mllt()
            self.grow(self.gaussians, number + 1, options.passes)

    def aligned(self, batch: FeatureBatch) -> tuple[Tensor, Tensor, Tensor]:
        """The batch's aligned frames as the Gaussians see them, their states and best slots."""
        states = self.states[batch.ids]
        frames, states = self.observe(batch)[states >= 0], states[states >= 0]
        return frames, states, self.gmm.best_components(frames, states)

    def _tie(self) -> Passes:
        contexts, untied = ContextStatistics(self.hmm), self.hmm
        yield from self.align_pass(lambda batch, states: contexts.add(batch.features, states))
        contexts = ContextStatistics.joined(untied, self.collect(contexts.as_tensors()))
        usual = min(_MOST_STATES, round(_USUAL_STATES * self.plenty**0.85))
        self.hmm = grow_trees(contexts, self.options.tied_states or usual, _LEAST_FRAMES_IN_A_LEAF)
        for ids, states in self.states.items():
            self.states[ids] = retie(states, untied, self.hmm)
        self.graphs.clear()

    def _start_from_lda(self) -> Passes:
        inputs, reach = self.statics or self.gmm.means.shape[-1], self.options.splice
        identity = Projection(inputs, reach, inputs * (2 * reach + 1)).to(self.gmm.means.device)
        parts: list[Scatter] = []

        def visit(batch: FeatureBatch) -> None:
            states = self.states[batch.ids]
            spliced = identity.splice(batch.features, batch.lengths)[states >= 0]
            own = Scatter.of(spliced, states[states >= 0], self.hmm.states)
            parts[:] = [sum(parts, own)]

        yield visit
        scatters = starmap(Scatter, self.collect(vars(part).values() for part in parts))
        lda = estimate_lda(reduce(add, scatters), self.options.lda_dims)
        # LDA leaves unit variance within the states.
        self.gmm = flat_start(
            self.hmm.states, torch.zeros_like(lda[:, 0]), torch.ones_like(lda[:, 0])
        )
        self.gmm.projection = identity.followed_by(lda)
        self.variance_floor = torch.full_like(lda[:, 0], self.options.variance_floor)

    def _update_mllt(self) -> Passes:
        parts: list[RowStatistics] = []

        def visit(batch: FeatureBatch) -> None:
            parts[:] = [sum(parts, mllt_statistics(self.gmm, *self.aligned(batch)))]

        yield visit
        found = self.collect((torch.tensor(p.frames), p.linear, p.quadratic) for p in parts)
        mllt = reduce(add, starmap(RowStatistics, found)).maximize()
        weights, means, variances = self.gmm.unpack()
        self.gmm = self.gmm.with_gaussians(weights, means @ mllt[:, :-1].T, variances).transformed(
            mllt
        )


class SatTrainer(TriphoneTrainer):
    """Speaker-adaptive training: the Gaussians model each speaker's frames after an fMLLR."""

    options_type = SatOptions
    usual_gaussians = 1500
    first_pass: Gmm

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.transforms: dict[str, Tensor] = {}

    @property
    def scorer(self) -> Scorer:
        return SatGmm.of(self.first_pass, self.gmm)

    @property
    def pass_count(self) -> int:
        return super().pass_count + int(self.options.adaptive_passes) + len(_FMLLR_BEFORE) + 1

    def passes(self) -> Passes:
        yield from self.train_triphones()
        passes = self.options.adaptive_passes
        for number in range(passes):
            if number in _FMLLR_BEFORE:
                yield from self._update_fmllr()
            yield from self.em_pass(
                "speaker-adaptive", (passes - 1 - number) % self.options.realign_every == 0
            )
        yield from self.discriminate()
        yield from self.finish()
        yield from self._estimate_first_pass()

    def observe(self, batch: FeatureBatch) -> Tensor:
        return self._adapted(super().observe(batch), batch)

    def _adapted(self, projected: Tensor, batch: FeatureBatch) -> Tensor:
        if not self.transforms:
            return projected
        affine = torch.stack([self.transforms[speaker] for speaker in batch.speakers])
        return projected @ affine[..., :-1].mT + affine[:, None, :, -1]

    def _unadapted(self, batch: FeatureBatch) -> tuple[Tensor, Tensor, Tensor]:
        """As `aligned`, but the frames are those before the speakers' transforms."""
        projected, states = super().observe(batch), self.states[batch.ids]
        mask = states >= 0
        slots = self.gmm.best_components(self._adapted(projected, batch)[mask], states[mask])
        return projected[mask], states[mask], slots

    def _update_fmllr(self) -> Passes:
        totals = Shelf[str, RowStatistics]()

        def visit(batch: FeatureBatch) -> None:
            sizes = (self.states[batch.ids] >= 0).sum(1).tolist()
            rows = (part.split(sizes) for part in self._unadapted(batch))
            for speaker, *own in zip(batch.speakers, *rows, strict=True):
                statistics = fmllr_statistics(self.gmm, *own)
                totals[speaker] = totals[speaker] + statistics if speaker in totals else statistics

        yield visit
        self.transforms = self.remember(lambda: self._solve_fmllr(totals))

    def _solve_fmllr(self, totals: Mapping[str, RowStatistics]) -> dict[str, Tensor]:
        prior, transforms = fmllr_prior(self.gmm, _FMLLR_PRIOR_FRAMES), dict[str, Tensor]()
        nothing = RowStatistics(0, *map(torch.zeros_like, (prior.linear, prior.quadratic)))
        speakers = sorted(set(self.processes.gather(totals)))
        for first in range(0, len(speakers), _SPEAKERS_AT_ONCE):
            names = speakers[first : first + _SPEAKERS_AT_ONCE]
            own = RowStatistics.stack([totals.get(name, nothing) for name in names])
            everyone = RowStatistics(*map(self.processes.sum, vars(own).values()))
            transforms.update(zip(names, (everyone + prior).maximize().float(), strict=True))
        return transforms

    def _estimate_first_pass(self) -> Passes:
        """The adapted frames choose the Gaussians, and the unadapted ones estimate them."""
        moments = torch.zeros_like(self.gmm.coefficients(torch.float64))

        def visit(batch: FeatureBatch) -> None:
            frames, states, slots = self._unadapted(batch)
            slots = states * moments.shape[1] + slots
            moments.flatten(0, 1).index_add_(0, slots, F.quadratic_terms(frames.double()))

        yield visit
        self.first_pass = reestimate(self.gmm, self.summed(moments)[0], self.variance_floor)
