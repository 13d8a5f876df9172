import torch

from harken.acoustic import GmmOptions, GmmTrainer
from harken.experiments.gmm_training import GmmTraining, train_gmm
from harken.experiments.run import Run
from harken.recognizer import load
from harken.tuning import features_of


def test_a_gmm_under_lightning_is_the_one_that_the_plain_loop_gives(digit_model, digits):
    recognizer, speech = load(digit_model), digits.train[:24]
    plain, under = (GmmTrainer(recognizer.lexicon, GmmOptions(passes=2)) for _ in range(2))
    train_gmm(plain, [(recognizer.frontend, speech)], Run())
    batches = features_of(recognizer, speech)
    loader = torch.utils.data.DataLoader(batches, batch_size=None, collate_fn=lambda batch: batch)
    Run().trainer("Training", under.pass_count).fit(GmmTraining(under), loader)
    torch.testing.assert_close(under.gmm.state_dict(), plain.gmm.state_dict())
