"""The schedule of EM passes that trains an HMM-GMM from a flat start."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.acoustic.estimation import flat_start, reestimate, split_mixtures
from harken.acoustic.statistics import Statistics, gather_statistics
from harken.errors import HarkenError, abridge, warn
from harken.options import Options, option
from harken.search import Hmm

# Features are logarithms, so these do not depend on the level of the audio.
_CONSTANT_VARIANCE = 1e-8
# Passes with one Gaussian a state, and passes at full size, as shares of all passes.
_WARM_UP, _SETTLE = 0.2, 0.15


@dataclass(frozen=True)
class GmmOptions(Options):
    states_per_phone: int = option(3, low=2, high=10)
    gaussians: int = option(1000, low=1, high=1_000_000)
    passes: int = option(25, low=1, high=1000)
    variance_floor: float = option(0.01, low=1e-6, high=1)


class GmmTrainer(nn.Module):
    """Call `accumulate` on every batch and then `update`, `options.passes` times."""

    variance_floor: Tensor

    def __init__(self, hmm: Hmm, moments: F.Moments, options: GmmOptions) -> None:
        """`moments` are those of all the training features, in one row."""
        super().__init__()
        mean, variance = moments.mean[0], moments.variance[0]
        constant = variance < _CONSTANT_VARIANCE
        if constant.any():
            listed = abridge(map(str, constant.nonzero()[:, 0].tolist()))
            warn(f"These feature dimensions are constant, and so tell nothing: {listed}.")
        variance = torch.where(constant, 1, variance)
        self.hmm, self.options = hmm, options
        self.gmm = flat_start(hmm.states, mean, variance)
        self.register_buffer(
            "variance_floor", variance * torch.where(constant, 1, options.variance_floor)
        )
        self.statistics: Statistics | None = None
        self.passes_done = 0

    def accumulate(self, features: Tensor, lengths: Tensor, graph: F.Graph) -> Tensor:
        """Add a batch to the statistics. Returns which of its utterances could be used."""
        statistics, usable = gather_statistics(self.gmm, self.hmm, features, lengths, graph)
        self.statistics = self.statistics + statistics if self.statistics else statistics
        return usable

    def update(self) -> float:
        """End a pass. Returns its log-likelihood per frame."""
        statistics, self.statistics = self.statistics, None
        if statistics is None or not statistics.occupancy.sum() > 0:
            raise HarkenError(
                "No training utterance is long enough for its transcript. Check the audio and "
                "the transcripts, or lower acoustic.states_per_phone."
            )
        occupancy = statistics.occupancy
        self.passes_done += 1
        self.hmm.reestimate(statistics.self_loops, occupancy)
        self.gmm = reestimate(self.gmm, statistics.moments, self.variance_floor)
        if self.passes_done < self.options.passes:
            self.gmm = split_mixtures(self.gmm, occupancy, self._planned_size())
        else:
            self._warn_of_scarce_data(occupancy)
        return float(statistics.log_likelihood / occupancy.sum())

    def _planned_size(self) -> int:
        progress = (self.passes_done + 1) / self.options.passes
        grown = min(1, max(0, (progress - _WARM_UP) / (1 - _WARM_UP - _SETTLE)))
        return round(self.hmm.states * (self.options.gaussians / self.hmm.states) ** grown)

    def _warn_of_scarce_data(self, occupancy: Tensor) -> None:
        frames = occupancy.tolist()
        unseen = [p for p in self.hmm.phones if max(frames[s] for s in self.hmm.states_of(p)) < 1]
        if unseen:
            warn(f"These phones were never heard, and keep an average model: {abridge(unseen)}.")
        size = int(self.gmm.active.sum())
        if size < self.options.gaussians and self.passes_done > 1:
            warn(
                f"{round(sum(frames))} frames support only {size} of the "
                f"{self.options.gaussians} Gaussians that acoustic.gaussians asks for."
            )
