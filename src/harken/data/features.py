"""Running a front-end over a corpus."""

from collections.abc import Iterable, Mapping, Sequence

import torch
from torch import Tensor

from harken import functional as F
from harken.data.batching import AudioBatches, Batch
from harken.data.corpus import Utterance, sample_utterances
from harken.errors import HarkenError
from harken.frontends import Frontend

SpeakerMoments = Mapping[str, F.Moments]

_CLEAN_UTTERANCES = 200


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


def teach_clean_speech(frontend: Frontend, utterances: Sequence[Utterance]) -> None:
    """Give a sample of clean speech to the enhancers that wait for it, if any do."""
    if not frontend.needs_clean_speech:
        return
    if not utterances:
        raise HarkenError(
            "vts learns from clean speech. Give it some: data.train on the command line, or "
            "clean= in Python. Or choose other enhancers, such as mfns and rescale."
        )
    sample = sample_utterances(utterances, _CLEAN_UTTERANCES, seed=0)
    frontend.learn_clean_speech(batch[1:] for batch in AudioBatches(sample, frontend.sample_rate))


def batch_features(
    frontend: Frontend, batch: Batch, speakers: SpeakerMoments
) -> tuple[Tensor, Tensor]:
    return frontend(batch.wave, batch.lengths, _moments_of(batch.utterances, speakers))


def _moments_of(utterances: Sequence[Utterance], speakers: SpeakerMoments) -> F.Moments | None:
    if not speakers or not utterances:
        return None
    rows = [speakers[utterance.talker] for utterance in utterances]
    return F.Moments(*map(torch.cat, zip(*rows, strict=True)))
