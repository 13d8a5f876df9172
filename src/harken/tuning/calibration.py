"""Transcribed audio, prepared so that each tuning step repeats as little as possible."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from harken import functional as F
from harken.common.process_group import SINGLE_PROCESS, ProcessGroup
from harken.data import AudioBatches, Batch, Utterance, among_speakers
from harken.errors import HarkenError
from harken.frontends import run_stages
from harken.recognizer import AligningRecognizer, Evidence, Objective, Posterior, Supervision
from harken.search import Alignment, align, warn_too_short
from harken.tuning.validation import Decoded

_BATCH_SECONDS = 16.0
_LOSS_SCALES = (0.06, 0.12, 0.25, 0.5, 1.0)


@dataclass
class _Batch:
    utterances: list[Utterance]
    recordings: list[tuple[str, str, int]]  # what copies of one recording have in common
    signal: F.Signal  # as it enters the first stage that is being tuned
    graph: F.Graph


class CalibrationSet:
    """Utterances with the same id, text and length are copies of one recording.

    They share the alignment of the first, so that should be the cleanest. A model that
    normalises per speaker gets each speaker's utterances of one set of copies together.
    """

    def __init__(
        self,
        recognizer: AligningRecognizer,
        utterances: Sequence[Utterance],
        processes: ProcessGroup = SINGLE_PROCESS,
    ) -> None:
        """Each process takes a share of the recordings, with all their copies."""
        self.recognizer, self.processes = recognizer, processes
        per_speaker = recognizer.frontend.per_speaker
        key = attrgetter("talker" if per_speaker else "id")
        own = set(processes.share(sorted(set(map(key, utterances)))))
        utterances = [utterance for utterance in utterances if key(utterance) in own]
        batched = AudioBatches.by_speaker if per_speaker else AudioBatches
        stages = recognizer.stages()
        first = next((i for i, stage in enumerate(stages) if _is_tuned(stage)), len(stages))
        self.stages = stages[first:]
        self._graphs: dict[tuple[str, ...], F.Graph] = {}
        self.batches = [
            self._prepare(batch, stages[:first])
            for copies in _sets_of_copies(utterances)
            for batch in batched(copies, recognizer.frontend.sample_rate, _BATCH_SECONDS)
            if batch.utterances
        ]
        self.realign()
        if not self.frames:
            raise HarkenError("No calibration utterance is long enough for its transcript.")

    @torch.no_grad()
    def realign(self) -> None:
        paths: dict[tuple[str, str, int], Tensor] = {}
        for batch in self.batches:
            if not paths.keys() >= set(batch.recordings):
                evidence = self._evidence(batch)
                states, _ = align(evidence.scores, evidence.lengths, batch.graph)
                rows = zip(batch.recordings, states, evidence.lengths.tolist(), strict=True)
                paths = {recording: row[:length] for recording, row, length in rows} | paths
        self.alignments = []
        for batch in self.batches:
            states = pad_sequence([paths[r] for r in batch.recordings], True, padding_value=-1)
            self.alignments.append(Alignment(states, (states >= 0).any(1)))
        self.frames = sum(self.processes.gather(int(own.mask.sum()) for own in self.alignments))

    def warn_of_short_utterances(self) -> None:
        short = {
            utterance.id
            for batch, alignment in zip(self.batches, self.alignments, strict=True)
            for utterance, usable in zip(batch.utterances, alignment.usable.tolist(), strict=True)
            if not usable
        }
        warn_too_short(sorted(self.processes.gather(short)))

    def loss(self, objective: Objective, index: int) -> Tensor:
        """One batch's share of the loss per frame, under the last alignment."""
        batch = self.batches[index]
        supervision = Supervision(batch.graph, self.alignments[index])
        return objective(self.recognizer, self._evidence(batch), supervision) / self.frames

    @torch.no_grad()
    def decode(self) -> Decoded:
        """The loss is the aligned states' cross-entropy, at the best scale for each batch."""
        rows, losses = [], []
        scaled = [Posterior(scale=s).to(self.recognizer.frontend.device) for s in _LOSS_SCALES]
        for batch, alignment in zip(self.batches, self.alignments, strict=True):
            evidence, supervision = self._evidence(batch), Supervision(batch.graph, alignment)
            found = self.recognizer.decode(evidence.scores, evidence.lengths)
            rows += [(u.id, u.text, own) for u, own in zip(batch.utterances, found, strict=True)]
            losses.append(
                torch.stack([own(self.recognizer, evidence, supervision) for own in scaled])
            )
        best = sum(self.processes.gather(float(own.min()) for own in losses))
        return Decoded(self.processes.gather(rows), best / self.frames)

    @torch.no_grad()
    def _prepare(self, batch: Batch, fixed: list[nn.Module]) -> _Batch:
        utterances, _, lengths = batch = batch.to(self.recognizer.frontend.device)
        signal = run_stages(fixed, among_speakers(self.recognizer.frontend, batch))
        recordings = [(u.id, u.text, n) for u, n in zip(utterances, lengths.tolist(), strict=True)]
        texts = tuple(utterance.text for utterance in utterances)
        if texts not in self._graphs:
            self._graphs[texts] = self.recognizer.graph(texts)
        return _Batch(utterances, recordings, signal, self._graphs[texts])

    def _evidence(self, batch: _Batch) -> Evidence:
        return self.recognizer.evidence(batch.signal, self.stages)


def _is_tuned(stage: nn.Module) -> bool:
    return any(parameter.requires_grad for parameter in stage.parameters())


def _sets_of_copies(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """The first copies of all recordings, then the second copies, and so on."""
    seen: Counter[str] = Counter()
    sets = defaultdict(list)
    for utterance in utterances:
        sets[seen[utterance.id]].append(utterance)
        seen[utterance.id] += 1
    return list(sets.values())
