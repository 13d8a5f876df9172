"""Adapting a recogniser's acoustic model, with or without transcripts."""

from collections.abc import Sequence
from typing import Any

import torch

from harken.acoustic import AdaptationOptions, Aligned, adapt_gmm
from harken.data import AudioBatches, Utterance, batch_features, speaker_moments
from harken.recognizer import Recognizer
from harken.search import align


@torch.no_grad()
def adapt(
    recognizer: Recognizer, utterances: Sequence[Utterance], supervised: bool = True, **options: Any
) -> Recognizer:
    """A recogniser adapted to all the utterances together. It shares the unchanged parts.

    Each pass aligns anew, with the transcripts or else with the latest hypotheses, and adapts
    the original model. `options` are `AdaptationOptions`.
    """
    parsed, frontend = AdaptationOptions.parse(options), recognizer.frontend
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches)
    heard = [
        (
            [utterance.text for utterance in batch.utterances],
            *batch_features(frontend, batch.to(frontend.device), speakers),
        )
        for batch in batches
        if batch.utterances
    ]
    adapted = recognizer
    for _ in range(parsed.passes):
        aligned = []
        for texts, features, lengths in heard:
            scores, frames = adapted.score(features, lengths)
            graph = recognizer.graph(texts if supervised else recognizer.decode(scores, frames))
            aligned.append(Aligned(features, lengths, align(scores, frames, graph).states))
        so_far = None if adapted is recognizer else adapted.acoustic
        adapted = recognizer.with_acoustic(adapt_gmm(recognizer.acoustic, aligned, parsed, so_far))
    return adapted
