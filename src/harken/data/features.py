"""Running a front-end over a corpus."""

from collections.abc import Iterable, Mapping, Sequence

import torch
from torch import Tensor

from harken import functional as F
from harken.data.batching import Batch
from harken.data.corpus import Utterance
from harken.frontends import Frontend

SpeakerMoments = Mapping[str, F.Moments]


@torch.no_grad()
def speaker_moments(frontend: Frontend, batches: Iterable[Batch]) -> SpeakerMoments:
    """Each speaker's statistics, in a pass of their own if the front-end normalises by them."""
    totals: dict[str, F.Moments] = {}
    for batch in batches if frontend.per_speaker else ():
        moments = frontend.moments(*batch.to(frontend.device)[1:])
        for row, utterance in enumerate(batch.utterances):
            own = F.Moments(*(part[row : row + 1] for part in moments))
            earlier = totals.get(utterance.talker)
            totals[utterance.talker] = own.plus(earlier) if earlier else own
    return totals


def batch_features(
    frontend: Frontend, batch: Batch, speakers: SpeakerMoments
) -> tuple[Tensor, Tensor]:
    return frontend(batch.wave, batch.lengths, moments_of(batch.utterances, speakers))


def moments_of(utterances: Sequence[Utterance], speakers: SpeakerMoments) -> F.Moments | None:
    if not speakers or not utterances:
        return None
    rows = [speakers[utterance.talker] for utterance in utterances]
    return F.Moments(*map(torch.cat, zip(*rows, strict=True)))
