"""Adapting a GMM to some speech by MLLR, fMLLR or MAP, with or without its transcripts."""

from collections.abc import Sequence

import torch

from harken.acoustic import AdaptationOptions, Aligned, FeatureBatch, adapt_gmm, featurize
from harken.common.renaming import renamed_parameters
from harken.data import AudioBatches, Utterance, speaker_moments
from harken.recognizer import Recognizer
from harken.search import align


@torch.no_grad()
def features_of(recognizer: Recognizer, utterances: Sequence[Utterance]) -> list[FeatureBatch]:
    frontend = recognizer.frontend
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches)
    return [featurize(frontend, b.to(frontend.device), speakers) for b in batches if b.utterances]


@renamed_parameters(heard="batches")
@torch.no_grad()
def adapt_to_features(
    recognizer: Recognizer,
    batches: Sequence[FeatureBatch],
    supervised: bool,
    options: AdaptationOptions,
) -> Recognizer:
    adapted = recognizer
    for _ in range(options.passes):
        aligned = []
        for _, texts, _, features, lengths in batches:
            scores, frames = adapted.score(features, lengths)
            graph = recognizer.graph(texts if supervised else recognizer.decode(scores, frames))
            aligned.append(Aligned(features, lengths, align(scores, frames, graph).states))
        so_far = None if adapted is recognizer else adapted.acoustic
        adapted = recognizer.with_acoustic(adapt_gmm(recognizer.acoustic, aligned, options, so_far))
    return adapted
