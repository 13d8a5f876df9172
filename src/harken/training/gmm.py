"""Running a GMM trainer's passes."""

from collections.abc import Sequence

from harken.acoustic import GmmTrainer
from harken.data import AudioBatches, Utterance
from harken.frontends import Frontend
from harken.runtime import tracking
from harken.runtime.progress import progress_bar
from harken.runtime.run import Run
from harken.training.feature_store import FeatureStore, require_audio
from harken.training.journal import Journal

# Utterances, with the front-end that each group of them is to go through.
Groups = Sequence[tuple[Frontend, Sequence[Utterance]]]


def train_gmm(
    estimator: GmmTrainer, groups: Groups, run: Run, journal: Journal | None = None
) -> None:
    with FeatureStore() as store:
        for frontend, utterances in groups:
            store.extract(frontend, AudioBatches(utterances, frontend.sample_rate), run)
        require_audio(len(store), run)
        estimator.to(run.device).processes = run.processes
        if journal:
            estimator.remember = journal.remember
        _run_passes(estimator, store, run, journal)
    estimator.cpu()


def _run_passes(
    estimator: GmmTrainer, store: FeatureStore, run: Run, journal: Journal | None
) -> None:
    alignments, logged, status = 0, 0, ""
    with progress_bar("Training", estimator.pass_count * len(store), run.progress) as advance:
        for number, visit in enumerate(estimator.passes()):
            for row in estimator.history[logged:]:
                tracking.log(row)
                status, logged = f"{row['stage']}, {row['gaussians']} Gaussians", logged + 1
            if journal and estimator.alignments > alignments:
                journal.mark(number)
            alignments = estimator.alignments
            for index in range(len(store)):
                if not journal or number >= journal.resume_at:
                    visit(store[index].to(run.device))
                advance(status)
    for row in estimator.history[logged:]:
        tracking.log(row)
