"""Properties that every acoustic model and every recogniser must have."""

from typing import Any

import torch
from torch.testing import assert_close

from harken.acoustic import make_scorer
from harken.errors import HarkenError
from harken.recognizer import Model, prepared
from harken.testing.frontends import require
from harken.testing.signals import awkward, speechlike
from harken.training.acoustic_models import choose_acoustic

_STATES, _DIMS = 7, 13


def check_acoustic_model(name: str, **options: Any) -> None:
    """Raise an `AssertionError` unless a plug-in's network is fit to be trained and saved.

    Its scores must be independent of the rest of the batch and of the padding, its gradients equal
    to numerical ones, and it must come back from its description and weights.

    Args:
        name: Under which it is registered.
        **options: The network's.

    >>> import harken
    >>> @harken.register
    ... class Linear(harken.plugins.AcousticNetwork):
    ...     def __init__(self, states, dims, options):
    ...         super().__init__(states, dims, options)
    ...         self.layer = torch.nn.Linear(dims, states)
    ...     def classify(self, features, lengths):
    ...         return self.layer(features)
    >>> check_acoustic_model("linear", stride=2)
    """
    if not (choice := choose_acoustic({"name": name, **options})).network:
        raise HarkenError(f"{name} is one of harken's own models, not a plug-in.")
    with torch.random.fork_rng([]):
        torch.manual_seed(0)
        network = choice.network(_STATES, _DIMS, choice.options).double().eval()
        again = make_scorer(name, **network.describe()).double().eval()
        features, lengths = torch.randn(3, 40, _DIMS).double(), torch.tensor([40, 23, 1])
        scores = network(features, lengths)
        require(scores.isfinite().all(), "The scores are not finite.")
        for row, (length, frames) in enumerate(zip(lengths, network.frames(lengths), strict=True)):
            alone = network(features[row : row + 1, :length], length[None])[0]
            differs = "An utterance's scores change in a batch. {}".format
            assert_close(scores[row, :frames], alone, msg=differs)
        again.load_state_dict(network.state_dict())
        differs = "The scores change when it is saved and loaded. {}".format
        assert_close(again(features, lengths), scores, msg=differs)
        inputs = (features.requires_grad_(), lengths)
        right = torch.autograd.gradcheck(network, inputs, fast_mode=True, raise_exception=False)
        require(right, "The gradients differ from numerical ones.")


def check_recognizer(recognizer: Model) -> None:
    """Raise an `AssertionError` unless it gives text for awkward audio, alike alone and in a batch.

    Args:
        recognizer: A recogniser, or anything that `harken.load` takes.

    >>> check_recognizer(lambda audio: "loud" if audio.max() > 0.5 else "")
    """
    model = prepared(recognizer)
    signals = {**awkward(), "a second": speechlike(16000).float(), "a click": torch.ones(10)}
    together = model.recognize(list(signals.values()))
    require(len(together) == len(signals), "There is not one hypothesis for each utterance.")
    for (name, wave), text in zip(signals.items(), together, strict=True):
        require(isinstance(text, str), f"The hypothesis for {name} is not text.")
        require(model.transcribe(wave) == text, f"The hypothesis for {name} changes in a batch.")
