"""Adapting a recogniser's acoustic model, with or without transcripts."""

from typing import Literal

import torch

from harken.acoustic import AdaptationOptions
from harken.common.files import PathLike
from harken.common.options import checked
from harken.data import (
    CLEAN,
    Condition,
    Corpus,
    Speech,
    babble_talkers,
    sample_utterances,
    utterances_of,
)
from harken.inference.speaker_adaptation import adapt_to_features, features_of
from harken.recognizer import Decoding, Model, Recognizer, prepared, require_own
from harken.runtime import Device, check_model_folder, running_with, write_once
from harken.runtime.announcements import amount_of, announce
from harken.runtime.unknown_words import unknown_words_of
from harken.search import Grammar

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
    progress: bool = True,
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
        condition: Noise, a room or a codec to add to the speech.
        most: How many utterances to draw. By default 40 of a corpus, and all of any other speech.
        decoding, grammar, out, seed, device, progress: As in `harken.evaluate`. `out` gets the
            model.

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
    with running_with(recognizer, seed, device, progress) as run:
        own = require_own(prepared(recognizer, decoding, grammar), "Adaptation").to(run.device)
        speech = utterances_of(utterances, "tuning", supervised, own.frontend.sample_rate)
        condition = (condition or CLEAN).among(babble_talkers(utterances, speech))
        if most or isinstance(utterances, Corpus):
            speech = sample_utterances(speech, most or _FROM_A_CORPUS, run.seed)
        speech = own.usable_for_training(speech) if supervised else speech
        rows = {
            "Learns": f"the acoustic model, by {method}",
            "Speech": f"{amount_of(speech)}, {condition}",
            "Targets": "the transcripts" if supervised else "the model's own hypotheses",
            "Validation": "none. `harken evaluate` measures the result",
            "Steps": f"{options.passes} of aligning and adapting",
        }
        announce("adapting a recogniser", rows, run)
        with unknown_words_of(own, speech if supervised else [], out):
            # So few utterances are not worth sharing out, so each process takes them all.
            features = features_of(own, condition.apply(speech, "calibrate"))
            adapted = adapt_to_features(own, features, supervised, options)
            write_once(out, adapted.save)
    return adapted.to(own.frontend.device)  # the parts that it shares have gone back
