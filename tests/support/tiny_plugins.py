"""The plug-ins of the saved model in tests/recognizer/format-4."""

from dataclasses import dataclass

import torch
from torch import nn

from harken import plugins


@dataclass(frozen=True)
class TinyOptions(plugins.Options):
    hop: int = 320


class Network(nn.Conv1d):
    def forward(self, wave, lengths):
        logits = super().forward(wave[:, None].float())
        return logits.mT.log_softmax(-1), lengths // self.stride[0]


class Tiny(plugins.CtcRecognizer):
    options_type = TinyOptions
    trainable = ("network.bias",)

    def __init__(self, options):
        super().__init__(Network(1, 4, options.hop, stride=options.hop), ["_", "|", "a", "b"])
        self.options = options
        self.network.weight.data = torch.arange(4.0 * options.hop).square().sin().view(4, 1, -1)


class Quieter(plugins.Enhancer):
    domain = "waveform"

    def __init__(self, options, layout):
        super().__init__(options, layout)
        self.gain = plugins.Bounded(0.5, 0, 1)

    def forward(self, signal):
        return signal.with_audio(self.gain() * signal.values)
