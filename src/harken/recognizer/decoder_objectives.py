"""Losses for an attention decoder, such as Whisper's."""

from typing import ClassVar, NamedTuple

from torch import Tensor, nn

from harken.common.options import Options

DECODER = "decoder"


class DecoderTargets(NamedTuple):
    """The decoder's states for one utterance, under teacher forcing."""

    tokens: Tensor  # (1, tokens): the prompt, the text and some padding
    counted: slice  # the places at which the text and its end are predicted
    states: Tensor  # (places, width): the decoder's last layer there


class DecoderObjective(nn.Module):
    """A loss for Whisper. A subclass defines `forward`, which sums over one utterance's tokens.

    Whisper adds the Kullback-Leibler divergence of its tokens' probabilities from those on the
    reference audio, times the class's `divergence_weight`. That is 0 unless the subclass sets it.

    Args:
        options: Of the class that `options_type` names.

    >>> class Squared(DecoderObjective):
    ...     def forward(self, states, targets):  # (tokens, width), from the decoder's last layer
    ...         return (states[targets.counted] - targets.states).square().mean(1).sum()
    """

    options_type: ClassVar[type[Options]] = Options
    divergence_weight: ClassVar[float] = 0.0

    def __init__(self, options: Options | None = None) -> None:
        super().__init__()
        self.options = options or self.options_type()

    def forward(self, states: Tensor, targets: DecoderTargets) -> Tensor:
        raise NotImplementedError


class StateDistance(DecoderObjective):
    """How far the decoder's last states are from those on the reference audio.

    They decide each token, but unlike the tokens' probabilities they move even where Whisper is
    sure. And unlike a cross-entropy they do not care how the transcript is written. Alone, they
    reward removing more noise than is good for the words, so the divergence counts too.
    """

    divergence_weight = 2.0

    def forward(self, states: Tensor, targets: DecoderTargets) -> Tensor:
        wanted = targets.states.to(states)
        return (states[targets.counted] - wanted).abs().mean(1).sum() / wanted.abs().mean()
