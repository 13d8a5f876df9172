"""Running a GMM trainer's passes."""

from collections.abc import Sequence

from harken.acoustic import FeatureBatch, GmmTrainer
from harken.data import AudioBatches, Utterance
from harken.errors import HarkenError
from harken.experiments.feature_store import FeatureStore
from harken.experiments.loops import Loop
from harken.experiments.run import Run
from harken.frontends import Frontend

# Utterances, with the front-end that each group of them is to go through.
Groups = Sequence[tuple[Frontend, Sequence[Utterance]]]


class GmmTraining(Loop):
    """An epoch is one pass."""

    def __init__(self, estimator: GmmTrainer) -> None:
        super().__init__()
        self.estimator, self.passes = estimator, estimator.passes()
        self.visit = next(self.passes)

    def training_step(self, batch: FeatureBatch, _index: int) -> None:
        self.visit(batch)

    def on_train_epoch_end(self) -> None:
        try:
            self.visit = next(self.passes)
        except StopIteration:
            self.trainer.should_stop = True
        if history := self.estimator.history:
            self.status = f"{history[-1]['stage']}, {history[-1]['gaussians']} Gaussians"


def train_gmm(estimator: GmmTrainer, groups: Groups, run: Run) -> None:
    with FeatureStore() as store:
        for frontend, utterances in groups:
            store.extract(frontend, AudioBatches(utterances, frontend.sample_rate), run)
        if not len(store):
            raise HarkenError("None of the training audio could be read.")
        run.trainer("Training", estimator.pass_count).fit(GmmTraining(estimator), store)
