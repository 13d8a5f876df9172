"""Adapting a recogniser's acoustic model, with or without transcripts."""

from collections.abc import Sequence
from typing import Literal

import torch

from harken.acoustic import AdaptationOptions, Aligned, FeatureBatch, adapt_gmm, featurize
from harken.common.files import PathLike
from harken.common.options import checked
from harken.data import (
    CLEAN,
    AudioBatches,
    Condition,
    Corpus,
    Speech,
    Utterance,
    babble_talkers,
    sample_utterances,
    speaker_moments,
    utterances_of,
)
from harken.recognizer import Decoding, Model, Recognizer, prepared, require_own
from harken.runtime import Device, check_model_folder, running_with, write_once
from harken.search import Grammar, align
from harken.tuning.guessing import unknown_words_of

_FROM_A_CORPUS = 40


@torch.no_grad()
def adapt(
    recognizer: Model,
    utterances: Speech,
    supervised: bool = True,
    *,
    method: Literal["fmllr", "mllr", "map"] = "fmllr",
    passes: int = 2,
    prior_weight: float = 16.0,
    variances: bool = True,
    classes: int = 1,
    prior_frames: float = 100.0,
    condition: Condition | None = None,
    most: int | None = None,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    device: Device | None = None,
) -> Recognizer:
    """A GMM recogniser adapted to all the utterances together. It shares the unchanged parts.

    Args:
        recognizer: One of harken's, or its folder. It is left as it is.
        utterances: The speech of a speaker or a place.
        supervised: Whether to align the transcripts, or else the recogniser's own hypotheses.
        method: A linear transform of the features or of the means, or maximum a posteriori.
        passes: Each aligns anew, and adapts the original model.
        prior_weight: For "map", the frames that each Gaussian counts as.
        variances: Whether "map" adapts them too.
        classes: The regression classes of "mllr".
        prior_frames: For "mllr" and "fmllr", the frames that speak for no change.
        condition: Noise, a room or a codec to hear the speech in.
        most: How many utterances to draw. By default 40 of a corpus, and all of any other speech.
        decoding, grammar, out, seed, device: As in `harken.evaluate`. `out` gets the model.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> noisy = Condition(noise="white", snr=15)
    >>> adapted = adapt(model, corpus, method="map", condition=noisy)
    >>> harken.evaluate(adapted, corpus, noisy).wer < harken.evaluate(model, corpus, noisy).wer
    True
    """
    options = AdaptationOptions(method, passes, prior_weight, variances, classes, prior_frames)
    most = checked("utterances", most, int | None, low=1)
    check_model_folder(out)
    with running_with(recognizer, seed, device, progress=False) as run:
        own = require_own(prepared(recognizer, decoding, grammar), "Adaptation").to(run.device)
        speech = utterances_of(utterances, "tuning", supervised, own.frontend.sample_rate)
        condition = (condition or CLEAN).among(babble_talkers(utterances, speech))
        if most or isinstance(utterances, Corpus):
            speech = sample_utterances(speech, most or _FROM_A_CORPUS, run.seed)
        speech = own.usable_for_training(speech) if supervised else speech
        with unknown_words_of(own, speech if supervised else [], out):
            # So few utterances are not worth sharing out, so each process takes them all.
            features = features_of(own, condition.apply(speech, "calibrate"))
            adapted = adapt_to_features(own, features, supervised, options)
            write_once(out, adapted.save)
    return adapted.to(own.frontend.device)  # the parts that it shares have gone back


@torch.no_grad()
def features_of(recognizer: Recognizer, utterances: Sequence[Utterance]) -> list[FeatureBatch]:
    frontend = recognizer.frontend
    batches = AudioBatches(utterances, frontend.sample_rate)
    speakers = speaker_moments(frontend, batches)
    return [featurize(frontend, b.to(frontend.device), speakers) for b in batches if b.utterances]


@torch.no_grad()
def adapt_to_features(
    recognizer: Recognizer,
    heard: Sequence[FeatureBatch],
    supervised: bool,
    options: AdaptationOptions,
) -> Recognizer:
    adapted = recognizer
    for _ in range(options.passes):
        aligned = []
        for _, texts, _, features, lengths in heard:
            scores, frames = adapted.score(features, lengths)
            graph = recognizer.graph(texts if supervised else recognizer.decode(scores, frames))
            aligned.append(Aligned(features, lengths, align(scores, frames, graph).states))
        so_far = None if adapted is recognizer else adapted.acoustic
        adapted = recognizer.with_acoustic(adapt_gmm(recognizer.acoustic, aligned, options, so_far))
    return adapted
