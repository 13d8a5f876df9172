"""Choosing front-end options for each utterance or speaker, from a grid.

A grid and not a gradient, because likelihood over model order has several maxima.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple

import torch
from torch import Tensor

from harken import functional as F
from harken.common.options import checked
from harken.common.process_group import ProcessGroup
from harken.common.renaming import Renamed, renamed_parameters
from harken.data import (
    AudioBatches,
    Batch,
    Speech,
    Utterance,
    moments_of,
    signal_of,
    speaker_moments,
    utterances_of,
)
from harken.errors import HarkenError
from harken.frontends import make_variant, run_variants
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.runtime.loops import for_each_batch
from harken.scoring import errors_of
from harken.search import align

Criterion = Literal["posterior", "likelihood", "total_likelihood", "oracle"]
Scope = Literal["utterance", "speaker"]
Grid = Mapping[str, Sequence[Any]]

_POSTERIOR_SCALE = 0.15


class Trial(NamedTuple):
    """One utterance at one point of the grid."""

    text: str
    merits: dict[str, tuple[float, float]]  # by criterion: a sum, and what to divide it by


class GridSearch:
    """Tries every point of a grid, after which `choose` can apply any criterion.

    - `likelihood`: the mean over the non-silent frames of the point's own hypothesis (Kallasjoki
      2009, 3.28).
    - `total_likelihood`: of the recogniser's first-pass hypothesis (Woelfel 2004, equation 5).
    - `posterior`: the mean log posterior of the own hypothesis's states. The likelihoods rise when
      features merely become smoother, and this does not.
    - `oracle`: the fewest word errors (Kallasjoki 2009, 3.27).

    A `supervised` search aligns the transcripts in place of hypotheses, as training can.
    """

    def __init__(
        self, recognizer: Recognizer, batches: AudioBatches, grid: Grid, supervised: bool = False
    ) -> None:
        self.recognizer, self.supervised = recognizer, supervised
        self.points, self.groups = grid_points(grid), batches.groups
        # The recogniser's own front-end goes first, for the first pass.
        self.frontends = [make_variant(recognizer.frontend, point) for point in [{}, *self.points]]
        self.speakers = [speaker_moments(frontend, batches) for frontend in self.frontends]
        self.utterances: list[Utterance] = []
        self.fixed: dict[str, str] = {}
        self.trials: dict[str, dict[int, Trial]] = defaultdict(dict)

    @torch.no_grad()
    def add(self, batch: Batch) -> None:
        utterances, audio = (
            batch.utterances,
            signal_of(self.frontends[0], batch.to(self.frontends[0].device)),
        )
        moments = [moments_of(utterances, speakers) for speakers in self.speakers]
        for index, signal in run_variants(self.frontends, audio, moments):
            scores, frames = self.recognizer.score(F.zero_padding(*signal[:2]), signal.lengths)
            texts = (
                [u.text for u in utterances]
                if self.supervised
                else self.recognizer.decode(scores, frames)
            )
            if index == 0:
                first_pass = self.recognizer.graph(texts)
                self.fixed |= {u.id: text for u, text in zip(utterances, texts, strict=True)}
                continue
            own = first_pass if self.supervised else self.recognizer.graph(texts)
            merits = {
                name: pair.tolist()
                for name, pair in self._merits(scores, frames, own, first_pass).items()
            }
            for row, (utterance, text) in enumerate(zip(utterances, texts, strict=True)):
                oracle = {
                    "oracle": (-float(errors_of(self.recognizer, utterance.text, text).errors), 1.0)
                }
                mine = {name: (rows[row][0], rows[row][1]) for name, rows in merits.items()}
                self.trials[utterance.id][index - 1] = Trial(text, mine | oracle)
        self.utterances += utterances

    @renamed_parameters(team="processes")
    def join(self, processes: ProcessGroup) -> None:
        """Take in what the other processes have decoded."""
        everyone = processes.gather(
            (u.id, self.fixed[u.id], self.trials[u.id]) for u in self.utterances
        )
        for name, fixed, trials in everyone:
            self.fixed[name], self.trials[name] = fixed, trials
        self.utterances = [u for group in self.groups for u in group if u.id in self.fixed]

    def choose(self, per: Scope = "speaker", criterion: Criterion = "posterior") -> dict[str, int]:
        """The index into `points` for each utterance's id."""
        checked("per", per, Scope)
        checked("criterion", criterion, Criterion)
        groups = defaultdict(list)
        for utterance in self.utterances:
            groups[utterance.talker if per == "speaker" else utterance.id].append(utterance.id)

        def merit(ids: list[str], point: int) -> float:
            total, count = map(
                sum, zip(*(self.trials[i][point].merits[criterion] for i in ids), strict=True)
            )
            return total / count if count else -torch.inf

        choices: dict[str, int] = {}
        for ids in groups.values():
            merits = [merit(ids, point) for point in range(len(self.points))]
            choices |= dict.fromkeys(ids, merits.index(max(merits)))
        return choices

    def hypotheses(self, choices: Mapping[str, int]) -> dict[str, str]:
        return {name: self.trials[name][point].text for name, point in choices.items()}

    heard = Renamed("hypotheses")

    def _merits(
        self, scores: Tensor, frames: Tensor, own: F.Graph, first_pass: F.Graph
    ) -> dict[str, Tensor]:
        alignment = align(scores, frames, own)
        speech = alignment.mask & ~self.recognizer.hmm.is_silence(alignment.states)
        posteriors = (_POSTERIOR_SCALE * scores + self.recognizer.log_prior).log_softmax(-1)
        total = F.total_log_likelihood(scores, frames, first_pass)
        pairs = {
            "likelihood": ((alignment.pick(scores) * speech).sum(1), speech.sum(1)),
            "total_likelihood": (total.nan_to_num(neginf=0), frames * total.isfinite()),
            "posterior": (alignment.pick(posteriors).sum(1), alignment.mask.sum(1)),
        }
        return {name: torch.stack(pair, 1) for name, pair in pairs.items()}


@dataclass(frozen=True)
class Selection:
    """Front-end options to choose among, for each speaker or utterance.

    Args:
        grid: Options with their values, such as {"order": [30, 60], "vtl_warp": [0.9, 1, 1.1]}.
        per: "speaker" or "utterance".
        criterion: What to choose by. `GridSearch` describes each.

    >>> len(grid_points(Selection({"order": [30, 60], "vtl_warp": [0.9, 1, 1.1]}).grid))
    6
    """

    grid: Grid
    per: Scope = "speaker"
    criterion: Criterion = "posterior"

    def __post_init__(self) -> None:
        grid_points(self.grid)
        checked("per", self.per, Scope)
        checked("criterion", self.criterion, Criterion)

    def run(
        self, recognizer: Recognizer, utterances: Sequence[Utterance], run: Run, supervised: bool
    ) -> tuple[GridSearch, dict[str, int]]:
        """The grid search, and the index of each utterance's point in it."""
        batches = AudioBatches(utterances, recognizer.frontend.sample_rate)
        found = GridSearch(recognizer.to(run.device), batches, self.grid, supervised)
        for_each_batch(recognizer, batches.share(run.processes), found.add, "Selecting", run)
        found.join(run.processes)
        return found, found.choose(self.per, self.criterion)


def grid_search(
    recognizer: Recognizer, utterances: Speech, grid: Grid, supervised: bool = False
) -> GridSearch:
    """Recognise the speech at every point of a grid of front-end options.

    Args:
        recognizer: One of harken's.
        utterances: The speech.
        grid: Options with their values. They must keep the size of the features.
        supervised: Whether to align the transcripts in place of hypotheses.

    Returns:
        A `GridSearch`, whose `choose` gives each utterance's index into its `points`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> found = grid_search(model, corpus.train[:10], {"vtl_warp": [0.7, 1.0]})
    >>> found.points[found.choose(per="speaker")[corpus.train[0].id]]
    {'vtl_warp': 1.0}
    """
    speech = utterances_of(utterances, "test", supervised, recognizer.frontend.sample_rate)
    return Selection(grid).run(
        recognizer, speech, Run(device=recognizer.frontend.device), supervised
    )[0]


def grid_points(grid: Grid) -> list[dict[str, Any]]:
    lists = list(grid.values()) if isinstance(grid, Mapping) else []
    if not lists or not all(isinstance(v, list | tuple | range) and v for v in lists):
        raise HarkenError(
            f"A grid maps front-end options to lists of values, as {{order: [30, 60]}} does. "
            f"{grid!r} does not."
        )
    return [dict(zip(grid, values, strict=True)) for values in product(*lists)]
