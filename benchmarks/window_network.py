"""A small network that predicts SWLP's energy window for an utterance, trained by backprop."""

import math

import torch
from torch import nn

import harken
from harken import functional as F
from harken.data import read_batch, seeded

STEPS, UTTERANCES_IN_A_STEP, BANDS = 200, 4, 20
OCTAVES = 2  # the window stays within so many of the model's own


class WindowFromAudio(nn.Module):
    """It reads the audio of one utterance as that passes, and is then called for its window."""

    def __init__(self, frontend):
        super().__init__()
        self.usual = frontend.options.ste_window
        self.bands = harken.make_frontend("logmel", n_mels=BANDS, normalize="none")
        self.network = nn.Sequential(nn.Linear(3 * BANDS, 32), nn.Tanh(), nn.Linear(32, 1))
        for parameter in self.network[-1].parameters():
            nn.init.zeros_(parameter)
        frontend.analysis.register_forward_pre_hook(lambda _, given: self.predict(*given))
        frontend.analysis.spectrum.ste_window = self

    def predict(self, signal: F.Signal):
        (logs,), _ = self.bands(signal.values, signal.lengths)
        summary = logs.quantile(torch.tensor([0.1, 0.5, 0.9]), 0).flatten()
        change = self.network((summary - summary.mean()) / 3).tanh()
        self.window = self.usual * torch.exp(OCTAVES * math.log(2) * change)

    def forward(self):
        return self.window


def with_predicted_window(model, speech, noise):
    """A copy of the model, for one utterance at a time. It learns on the posterior objective."""
    torch.manual_seed(0)
    predicting = model.copy().requires_grad_(False)
    objective = predicting.objective("posterior")
    parameters = [*WindowFromAudio(predicting.frontend).parameters(), *objective.parameters()]
    optimizer = torch.optim.Adam(parameters, 0.003)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, STEPS)
    for step in range(STEPS):
        optimizer.zero_grad()
        for index in seeded(0, step).choice(len(speech), UTTERANCES_IN_A_STEP):
            clean = speech[index]
            signals = (
                model.frontend.signal(*read_batch(own, 16000)[1:])
                for own in ([clean], noise.apply([clean], "calibrate", step))
            )
            targets = model.targets(next(signals), [clean.text])
            evidence = predicting.evidence(next(signals), predicting.stages())
            (objective(predicting, evidence, targets) / evidence.lengths.sum()).backward()
        optimizer.step()
        schedule.step()
    return predicting.requires_grad_(False)
