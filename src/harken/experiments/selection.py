"""The `select` section of a config."""

from collections.abc import Sequence
from dataclasses import dataclass

from harken.data import AudioBatches, Utterance
from harken.experiments.loops import for_each_batch
from harken.experiments.run import Config, Run
from harken.options import Options
from harken.recognizer import Recognizer
from harken.tuning import Criterion, Grid, Scope, Survey, grid_points


@dataclass(frozen=True)
class SelectionRule(Options):
    per: Scope = "speaker"
    criterion: Criterion = "posterior"


@dataclass(frozen=True)
class Selection:
    grid: Grid
    rule: SelectionRule

    @classmethod
    def of(cls, config: Config) -> "Selection | None":
        section = dict(config.get("select", {"grid": None}))
        if (grid := section.pop("grid")) is None:
            return None
        grid_points(grid)
        return cls(grid, SelectionRule.parse(section))

    def run(
        self, recognizer: Recognizer, utterances: Sequence[Utterance], run: Run, supervised: bool
    ) -> tuple[Survey, dict[str, int]]:
        batches = AudioBatches(utterances, recognizer.frontend.sample_rate)
        survey = Survey(recognizer.to(run.device), batches, self.grid, supervised)
        for_each_batch(recognizer, batches.share(run.team), survey.add, "Selecting", run)
        survey.join(run.team)
        return survey, survey.choose(self.rule.per, self.rule.criterion)
