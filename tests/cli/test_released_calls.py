"""Programs written against the released `harken.experiments`."""

import warnings
from pathlib import Path

import hydra
import pytest
import torch
from omegaconf import OmegaConf

import harken
from harken.acoustic import GmmOptions, GmmTrainer
from harken.common.startup import CONFIG_DIR
from harken.data import Condition
from harken.errors import RenamedWarning
from harken.runtime.checkpoints import write_checkpoint
from support.commands import results

with warnings.catch_warnings(action="ignore", category=RenamedWarning):
    from harken.experiments import evaluate as released
    from harken.experiments.gmm_training import GmmTraining, train_gmm
    from harken.experiments.run import Run
    from harken.experiments.settings import Calibration, Noise, load_corpus
    from harken.experiments.train import train_recognizer
    from harken.experiments.tune import tune_recognizer
    from harken.tuning import features_of

pytestmark = pytest.mark.filterwarnings("ignore::harken.errors.RenamedWarning")
DIGITS = ["data=digits", "data.train_voices=4", "data.test_voices=1", "noise.source=white"]


def compose(command, *overrides):
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        return OmegaConf.to_container(hydra.compose(command, [*DIGITS, *overrides]), resolve=True)


def test_configs_still_train_tune_and_evaluate(tmp_path):
    config = compose("train", "acoustic.gaussians=80", "noise.source=null")
    run, corpus = Run.start(config), load_corpus(config["data"])
    recognizer, history = train_recognizer(corpus, config, run, tmp_path / "journal")
    expected = harken.train(corpus, acoustic=GmmOptions(gaussians=80))
    assert history == expected.history
    torch.testing.assert_close(recognizer.state_dict(), expected.recognizer.state_dict())

    short = ("enhance=mfns", "tuning.rounds=1", "calibration.takes=1")
    tuned = tune_recognizer(recognizer, corpus, compose("tune", *short), run).recognizer
    takes = Calibration(takes=1).draw(corpus, Noise("white"), 0)
    again = harken.tune(recognizer, takes, "mfns", rounds=1).recognizer
    torch.testing.assert_close(tuned.state_dict(), again.state_dict())

    outcomes = released.evaluate(tuned, Noise("white").add(corpus.test, corpus, "test"), run)
    assert outcomes == harken.evaluate(tuned, corpus, Condition("white")).outcomes
    tuned.save(tmp_path / "tuned")
    released.main(compose("evaluate", f"model={tmp_path / 'tuned'}", f"out={tmp_path}"))
    assert results(tmp_path)["wer"] == released.total(outcomes).wer


@pytest.mark.parametrize(
    ("acoustic", "left"),
    [("gmm_mono", "checkpoint.passes/first/000003.pt"), ("ctc", "checkpoint.ckpt")],
)
def test_training_that_a_release_left_unfinished_is_refused_and_kept(
    digits, tmp_path, acoustic, left
):
    write_checkpoint(
        tmp_path / left, {"identity": "of a config", "pass": 3, "values": [], "epoch": 0}
    )
    with pytest.raises(harken.HarkenError, match="another version of harken"):
        harken.train(digits, acoustic=acoustic, out=tmp_path)
    assert Path(tmp_path, left).exists()


def test_a_gmm_under_lightning_is_the_one_that_the_plain_loop_gives(digit_model, digits):
    recognizer, speech = harken.load(digit_model), digits.train[:24]
    plain, under = (GmmTrainer(recognizer.lexicon, GmmOptions(passes=2)) for _ in range(2))
    train_gmm(plain, [(recognizer.frontend, speech)], Run())
    batches = features_of(recognizer, speech)
    loader = torch.utils.data.DataLoader(batches, batch_size=None, collate_fn=lambda batch: batch)
    Run().trainer("Training", under.pass_count).fit(GmmTraining(under), loader)
    torch.testing.assert_close(under.gmm.state_dict(), plain.gmm.state_dict())
