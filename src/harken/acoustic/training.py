"""Training a monophone HMM-GMM from a flat start.

A trainer is a sequence of passes over the data. Whoever holds the data runs them:

    for visit in trainer.passes():
        for batch in batches:
            visit(batch)

Each of several `processes` visits its own batches, and the statistics are summed after each pass.
"""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from dataclasses import dataclass
from functools import reduce
from itertools import chain, compress, starmap
from typing import Any

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic.discriminative import Contrast, contrast, extended_baum_welch
from harken.acoustic.estimation import flat_start, reestimate, split_mixtures
from harken.acoustic.feature_batch import FeatureBatch
from harken.acoustic.gmm import Gmm
from harken.acoustic.scorer import Scorer
from harken.acoustic.statistics import Statistics, aligned_moments, gather_statistics
from harken.common.options import Options, option
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.common.renaming import Renamed
from harken.data import Shelf, seeded
from harken.errors import HarkenError, abridge, warn
from harken.search import Hmm, Lexicon, align, transcript_graphs, warn_too_short
from harken.search.phone_graph import phone_loop

# Features are logarithms, so this does not depend on the level of the audio.
_CONSTANT_VARIANCE = 1e-8
# From a flat start, this many passes realign while each state has one Gaussian.
_WARM_UP = 5
# The mixtures reach their full size this far through the passes.
_GROWTH = 0.8
# The default sizes suit up to so many frames, and grow in step with any more.
_USUAL_FRAMES, _MOST_GROWTH = 300_000, 30
# A loop of phones grows with their square, and with the tied states.
_MMI_PASSES, _MOST_PHONES_FOR_MMI, _USUAL_ARCS = 2, 200, 20_000


@dataclass(frozen=True)
class GmmOptions(Options):
    states_per_phone: int = option(3, low=2, high=10)
    gaussians: int | None = option(None, low=1, high=1_000_000)
    passes: int = option(26, low=1, high=1000)
    realign_every: int = option(4, low=1)
    variance_floor: float = option(0.01, low=1e-6, high=1)
    mmi_passes: int | None = option(None, low=0, high=100, by_name=True)


Visit = Callable[[FeatureBatch], None]
Passes = Iterator[Visit]


class GmmTrainer(nn.Module):
    """EM with growing mixtures. Between Baum-Welch passes, cheaper ones keep each frame's state."""

    options_type = GmmOptions
    usual_gaussians = 1500
    gmm: Gmm
    team = Renamed("processes")

    def __init__(self, lexicon: Lexicon, options: Any, statics: int = 0) -> None:
        """`statics` says how many of the features are not deltas, for trainers that splice."""
        super().__init__()
        self.lexicon, self.options, self.statics = lexicon, options, statics
        self.hmm = Hmm(lexicon.phones, options.states_per_phone)
        self.graphs: MutableMapping[tuple[str, ...], F.Graph] = Shelf()
        self.states: MutableMapping[tuple[str, ...], Tensor] = Shelf()
        self.processes: ProcessGroup = SINGLE_PROCESS
        # All that a pass learns goes through here, so that it can be recorded and played back.
        self.remember: Callable[[Callable[[], Any]], Any] = lambda compute: compute()
        # How many passes have replaced every alignment. Training can resume at any of them.
        self.alignments = 0
        self.history: list[dict[str, Any]] = []
        self.plenty = 1.0  # how many times the usual amount of speech there is

    @property
    def scorer(self) -> Scorer:
        return self.gmm

    @property
    def gaussians(self) -> int:
        usual = round(self.usual_gaussians * min(self.plenty, _MOST_GROWTH))
        return int(self.options.gaussians or usual)

    @property
    def pass_count(self) -> int:
        """About how many passes there will be, for a progress bar."""
        mmi = self.options.mmi_passes
        return int(self.options.passes + (_MMI_PASSES if mmi is None else mmi)) + 2

    def passes(self) -> Passes:
        yield from self.survey()
        yield from self.train_monophones(self.gaussians, self.options.passes)
        self.warn_of_unaligned()
        yield from self.discriminate()
        yield from self.finish()

    def survey(self) -> Passes:
        """Measure the speech, and start flat."""
        parts: list[F.Moments] = []

        def visit(batch: FeatureBatch) -> None:
            own = F.Moments.of(batch.features, batch.lengths).pooled()
            parts[:] = [reduce(F.Moments.plus, parts, own)]

        yield visit
        moments = reduce(F.Moments.plus, starmap(F.Moments, self.collect(parts)))
        self.plenty = max(1.0, float(moments.frames) / _USUAL_FRAMES)
        self.start_flat(moments)

    def train_monophones(self, gaussians: int, passes: int, share: float = 1.0) -> Passes:
        """On about that `share` of the batches."""
        if not hasattr(self, "gmm"):
            yield from self.survey()
        for number in range(passes):
            realign = number < _WARM_UP or (passes - 1 - number) % self.options.realign_every == 0
            yield from (_on_some(own, share) for own in self.em_pass("monophones", realign))
            self.grow(gaussians, number + 2 - _WARM_UP, passes + 1 - _WARM_UP)

    def start_flat(self, moments: F.Moments) -> None:
        mean, variance = moments.mean[0], moments.variance[0]
        constant = variance < _CONSTANT_VARIANCE
        if constant.any() and moments.frames.item():
            listed = abridge(map(str, constant.nonzero()[:, 0].tolist()))
            warn(f"These feature dimensions are constant, and so tell nothing: {listed}.")
        self.variance_floor = torch.where(constant, 1, variance * self.options.variance_floor)
        self.gmm = flat_start(self.hmm.states, mean, torch.where(constant, 1, variance))

    def em_pass(self, stage: str, realign: bool) -> Passes:
        moments = torch.zeros_like(self.gmm.coefficients(torch.float64))
        total = Statistics(moments, moments.new_zeros(self.hmm.states), moments.new_zeros(()))

        def visit(batch: FeatureBatch) -> None:
            nonlocal total
            if realign:
                arguments = (self.observe(batch), batch.lengths, self.graph(batch))
                statistics, self.states[batch.ids] = gather_statistics(
                    self.gmm, self.hmm, *arguments
                )
                total += statistics
            else:
                total.moments.add_(
                    aligned_moments(self.gmm, self.observe(batch), self.states[batch.ids])
                )

        self.alignments += realign
        yield visit
        total = Statistics(*self.summed(*vars(total).values()))
        self.occupancy = total.occupancy
        if not self.occupancy.sum() > 0:
            raise HarkenError(
                "No training utterance is long enough for its transcript. Check the audio and "
                "the transcripts, or lower acoustic.states_per_phone."
            )
        row = self._row(stage)
        if realign:
            self.hmm.reestimate(total.self_loops, self.occupancy)
            row["log_likelihood"] = float(total.log_likelihood / self.occupancy.sum())
        self.history.append(row)
        self.gmm = reestimate(self.gmm, total.moments, self.variance_floor)

    def discriminate(self) -> Passes:
        """Unless passes are asked for, there are none where they would outlast all the others."""
        asked, phones = self.options.mmi_passes, len(self.lexicon.phones)
        if asked and phones > _MOST_PHONES_FOR_MMI:
            warn(f"acoustic.mmi_passes are left out: {phones} phones are too many to compete.")
        if asked == 0 or phones > _MOST_PHONES_FOR_MMI:
            return
        words = dict.fromkeys(self.lexicon.pronunciations, 1.0)
        loop = self.hmm.expand(phone_loop(words, self.lexicon)).without_junctions()
        if asked is None and loop.source.shape[1] > _USUAL_ARCS:
            return
        for _ in range(asked or _MMI_PASSES):
            yield from self._mmi_pass(loop)

    def _mmi_pass(self, loop: F.Graph) -> Passes:
        nothing = torch.zeros_like(self.gmm.coefficients(torch.float64))
        total = Contrast(nothing, nothing.clone())

        def visit(batch: FeatureBatch) -> None:
            observed = (self.observe(batch), batch.lengths, self.graph(batch))
            for whole, own in zip(
                total, contrast(self.gmm, self.hmm, *observed, loop), strict=True
            ):
                whole.add_(own)

        self.alignments += 1  # neither this pass nor the next needs the last one's
        yield visit
        total = Contrast(*self.summed(*total))
        confused = float(total.missed[..., 0].sum() / self.occupancy.sum())
        self.history.append(self._row("mmi") | {"confused": confused})
        self.gmm = extended_baum_welch(self.gmm, total, self.variance_floor)

    def _row(self, stage: str) -> dict[str, Any]:
        return {"stage": stage, "states": self.hmm.states, "gaussians": int(self.gmm.active.sum())}

    def grow(self, gaussians: int, done: int, passes: int) -> None:
        """By a constant factor a pass, and never after the last one."""
        if 0 < done < passes:
            share, states = min(1, done / max(1, _GROWTH * (passes - 1))), self.hmm.states
            self.gmm = split_mixtures(
                self.gmm, self.occupancy, round(states * (gaussians / states) ** share)
            )

    def align_pass(self, then: Callable[[FeatureBatch, Tensor], None]) -> Passes:
        """Keep each utterance's best path, and show it to `then`."""

        @torch.no_grad()
        def visit(batch: FeatureBatch) -> None:
            graph = self.hmm.with_transitions(self.graph(batch))
            states, _ = align(self.gmm.score(self.observe(batch)), batch.lengths, graph)
            self.states[batch.ids] = states
            then(batch, states)

        self.alignments += 1
        yield visit

    def finish(self) -> Passes:
        durations = self.hmm.durations

        def count(_batch: FeatureBatch, states: Tensor) -> None:
            durations.moments += durations.count(states)

        yield from self.align_pass(count)
        (durations.moments,) = self.summed(durations.moments)
        self._warn_of_scarce_data()

    def summed(self, *tensors: Tensor) -> list[Tensor]:
        """Over the processes."""
        return list(self.remember(lambda: [self.processes.sum(tensor) for tensor in tensors]))

    def collect(self, parts: Iterable[Iterable[Tensor]]) -> list[list[Tensor]]:
        """The parts of all the processes, for statistics whose shape is not known beforehand."""
        found = self.remember(
            lambda: self.processes.gather([t.cpu() for t in part] for part in parts)
        )
        return [[tensor.to(self.hmm.self_loop.device) for tensor in part] for part in found]

    @torch.no_grad()
    def observe(self, batch: FeatureBatch) -> Tensor:
        """The batch's features as the Gaussians see them."""
        return self.gmm.project(batch.features, batch.lengths)

    def graph(self, batch: FeatureBatch) -> F.Graph:
        if batch.ids not in self.graphs:
            self.graphs[batch.ids] = transcript_graphs(batch.texts, self.lexicon, self.hmm)
        return self.graphs[batch.ids]

    def warn_of_unaligned(self) -> None:
        own = (compress(ids, (found < 0).all(1).tolist()) for ids, found in self.states.items())
        warn_too_short(self.processes.gather(chain.from_iterable(own)))

    def _warn_of_scarce_data(self) -> None:
        observed = set(self.hmm.phone_of((self.occupancy >= 1).nonzero()[:, 0]).tolist())
        if unseen := [
            phone for phone, number in self.hmm.numbers.items() if number not in observed
        ]:
            warn(f"These phones never occurred, and keep an average model: {abridge(unseen)}.")
        size = int(self.gmm.active.sum())
        if size < (self.options.gaussians or 0) and self.options.passes > _WARM_UP:
            warn(
                f"{round(float(self.occupancy.sum()))} frames support only {size} of the "
                f"{self.options.gaussians} Gaussians that acoustic.gaussians asks for."
            )


def _on_some(visit: Visit, share: float) -> Visit:
    def sometimes(batch: FeatureBatch) -> None:
        if seeded(0, batch.ids).random() < share:
            visit(batch)

    return visit if share >= 1 else sometimes
