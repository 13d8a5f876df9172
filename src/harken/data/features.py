"""Running a front-end over a corpus."""

from collections.abc import Iterable, Mapping, Sequence

import torch
from torch import Tensor

from harken import functional as F
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.common.renaming import renamed_parameters
from harken.data.batching import Batch
from harken.data.conditions.coded import coding_of
from harken.data.corpus import Utterance
from harken.frontends import Frontend

SpeakerMoments = Mapping[str, F.Moments]


@torch.no_grad()
@renamed_parameters(team="processes")
def speaker_moments(
    frontend: Frontend, batches: Iterable[Batch], processes: ProcessGroup = SINGLE_PROCESS
) -> SpeakerMoments:
    """Each speaker's statistics, in a pass of their own if the front-end normalises by them."""
    totals: dict[str, F.Moments] = {}

    def add(speaker: str, own: F.Moments) -> None:
        totals[speaker] = own.plus(totals[speaker]) if speaker in totals else own

    if not frontend.per_speaker:
        return totals
    for batch in batches:
        signal = signal_of(frontend, batch.to(frontend.device))
        moments = frontend.moments(*signal[:2], signal.coding)
        for row, utterance in enumerate(batch.utterances):
            add(utterance.talker, F.Moments(*(part[row : row + 1].clone() for part in moments)))
    everyone = processes.gather(
        (name, [part.cpu() for part in own]) for name, own in totals.items()
    )
    totals.clear()
    for speaker, parts in everyone:
        add(speaker, F.Moments(*(part.to(frontend.device) for part in parts)))
    return totals


def batch_features(
    frontend: Frontend, batch: Batch, speakers: SpeakerMoments
) -> tuple[Tensor, Tensor]:
    moments = moments_of(batch.utterances, speakers)
    return frontend(batch.wave, batch.lengths, moments, signal_of(frontend, batch).coding)


def signal_of(frontend: Frontend, batch: Batch) -> F.Signal:
    """The batch as it enters the front-end's first stage."""
    signal, recordings = F.Signal(*batch[1:]), [utterance.audio for utterance in batch.utterances]
    return signal._replace(coding=coding_of(frontend, recordings, signal))


def among_speakers(frontend: Frontend, batch: Batch) -> F.Signal:
    """As `signal_of`, with each speaker normalised by their own utterances in the batch."""
    talkers = [utterance.talker for utterance in batch.utterances]
    speakers = torch.tensor(list(map(talkers.index, talkers)), device=batch.wave.device)
    return signal_of(frontend, batch)._replace(speakers=speakers)


def moments_of(utterances: Sequence[Utterance], speakers: SpeakerMoments) -> F.Moments | None:
    if not speakers or not utterances:
        return None
    rows = [speakers[utterance.talker] for utterance in utterances]
    return F.Moments(*map(torch.cat, zip(*rows, strict=True)))
