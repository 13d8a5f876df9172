"""Recognisers that give a loss, and so can be tuned for by backprop."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from harken import functional as F
from harken.common.renaming import Renamed, renamed_parameters
from harken.data import Utterance
from harken.errors import HarkenError
from harken.frontends import Lengths, Waves
from harken.recognizer.base import SpeechRecognizer
from harken.recognizer.objectives import ObjectiveSpec


class DifferentiableRecognizer(SpeechRecognizer):
    """Tuning computes targets on the cleanest audio that it has, and a loss on noisier audio.

    A subclass also defines `objective`, `targets` and `target_loss`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> audio = model.frontend.signal([corpus.test[0].audio.read(16000)])  # (batch, samples)
    >>> targets = model.targets(audio, [corpus.test[0].text])
    >>> inputs = harken.frontends.run_stages(model.stages(), audio)
    >>> total, frames = model.target_loss(inputs, targets, model.objective())
    >>> bool(frames == inputs.lengths)
    True
    """

    default_objective = "posterior"

    def usable_for_training(self, speech: Sequence[Utterance]) -> list[Utterance]:
        """Those that targets can be computed for. Any others are named, before the work starts."""
        return list(speech)

    def objective(self, name: ObjectiveSpec = None, paths: str = "best") -> nn.Module:
        """One of this recogniser's losses by name, with any parameters that are learned for it."""
        raise NotImplementedError

    def targets(self, reference: F.Signal, texts: Sequence[str]) -> Any:
        """What the loss aims at, such as an alignment. An empty transcript is one not known."""
        raise NotImplementedError

    def targets_for(
        self, objective: nn.Module | None, reference: F.Signal, texts: Sequence[str]
    ) -> Any:
        """Targets that need only serve this objective, which can save work."""
        return self.targets(reference, texts)

    @renamed_parameters(lesson="targets")
    def target_loss(
        self, inputs: F.Signal, targets: Any, objective: nn.Module
    ) -> tuple[Tensor, Tensor]:
        """For what the stages made of a batch: the summed loss, and the frames or tokens in it."""
        raise NotImplementedError

    def loss(
        self, wave: Waves, lengths: Lengths, texts: Sequence[str], objective: Any = None
    ) -> Tensor:
        """The objective for each frame or token, differentiable to the audio and the enhancers."""
        raise NotImplementedError

    lesson, lesson_loss = Renamed("targets"), Renamed("target_loss")
    teachable = Renamed("usable_for_training")


def require_transcripts(texts: Sequence[str], count: int) -> None:
    if isinstance(texts, str) or len(texts) != count:
        raise HarkenError(f"texts must be a list of {count} transcripts, one an utterance.")
