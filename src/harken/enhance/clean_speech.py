"""A model of clean speech, which a front-end carries for the enhancers that need one."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.errors import HarkenError

_GAUSSIANS = 128
_RANGE_DB = 80.0
_DELTA_REACH = 0.02
_TRAINING_FRAMES = 60_000


class CleanSpeech(nn.Module):
    """A Gaussian mixture over log band powers and their deltas."""

    log_weights: Tensor
    means: Tensor
    variances: Tensor

    def __init__(self, bands: int, hop: float) -> None:
        super().__init__()
        self.reach = max(1, round(_DELTA_REACH / hop))
        self.register_buffer("log_weights", torch.zeros(_GAUSSIANS))
        self.register_buffer("means", torch.zeros(_GAUSSIANS, 2 * bands))
        self.register_buffer("variances", torch.ones(_GAUSSIANS, 2 * bands))
        self.learned = False
        self.register_load_state_dict_post_hook(_note_whether_learned)

    def required(self, enhancer: str) -> "CleanSpeech":
        if not self.learned:
            raise HarkenError(
                f"{enhancer} needs a model of clean speech. A trained model= has one; in Python, "
                "call frontend.learn_clean_speech."
            )
        return self

    def observe(self, magnitudes: Tensor, lengths: Tensor) -> Tensor:
        """What is modelled: log powers below the level of the loud frames, then their deltas."""
        logs = F.log_power(magnitudes, lengths, _RANGE_DB)
        energy = logs.logsumexp(-1, keepdim=True)
        loudness = torch.where(F.length_mask(lengths, logs.shape[1])[..., None], energy / 2, -1e4)
        logs = logs - (loudness.softmax(1) * energy).sum(1, keepdim=True)
        return torch.cat([logs, F.deltas(logs, lengths, self.reach)], -1)

    @torch.no_grad()
    def learn(self, bands: Iterable[F.Signal]) -> None:
        rows = [self.observe(values, lengths)[values.sum(-1) > 0] for values, lengths, *_ in bands]
        if not sum(map(len, rows)):
            raise HarkenError("The clean speech has not one audible frame.")
        frames = torch.cat(rows)
        fitted = F.fit_mixture(frames[:: 1 + len(frames) // _TRAINING_FRAMES], _GAUSSIANS)
        for buffer, values in zip(self.buffers(), fitted, strict=True):
            buffer.copy_(values)
        self.learned = True


def _note_whether_learned(model: CleanSpeech, _keys: object) -> None:
    model.learned = model.means.is_meta or bool(model.means.any())
