"""Mean and variance normalisation."""

from torch import nn

from harken import functional as F
from harken.frontends.options import FrontendOptions


class MarkSpeech(nn.Module):
    """Finds, from the band magnitudes, the frames that normalisation goes by."""

    def __init__(self, options: FrontendOptions) -> None:
        super().__init__()
        self.hop = options.hop

    def forward(self, signal: F.Signal) -> F.Signal:
        return signal._replace(speech=F.speech_frames(signal.values, signal.lengths, self.hop))


class Normalize(nn.Module):
    """Per speaker it needs the speaker's moments, or else takes those of the batch's speakers.

    Without either, an utterance stands for its speaker.
    """

    def __init__(self, options: FrontendOptions) -> None:
        super().__init__()
        self.variance = options.normalize == "mean_var"
        self.over = options.normalize_over
        self.width = options.frames(options.normalize_window)

    def forward(self, signal: F.Signal) -> F.Signal:
        values, lengths = signal.values, signal.lengths
        if self.over == "sliding":
            return signal.with_values(
                F.normalize_sliding(values, lengths, self.variance, self.width)
            )
        moments = signal.moments
        if self.over == "speaker" and moments is None and signal.speakers is not None:
            moments = F.Moments.of(values, lengths, signal.speech).shared(signal.speakers)
        if self.over == "speaker" and moments is not None:
            return signal.with_values(F.normalize_by(values, moments, self.variance))
        return signal.with_values(
            F.normalize_utterance(values, lengths, self.variance, signal.speech)
        )

    def extra_repr(self) -> str:
        return f"{'mean and variance' if self.variance else 'mean'}, over={self.over}"
