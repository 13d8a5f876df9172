"""Adapting a GMM, with or without transcripts."""

from collections.abc import Sequence

import torch

from harken.acoustic import AdaptationOptions
from harken.common.files import PathLike
from harken.data import Condition, Utterance
from harken.data.conditions.marks import with_marks
from harken.inference.speaker_adaptation import adapt_to_features, features_of
from harken.recognizer import Recognizer
from harken.runtime import Run, write_once
from harken.runtime.announcements import amount_of, announce
from harken.runtime.unknown_words import unknown_words_of


@torch.no_grad()
def adapt_gmm(
    own: Recognizer,
    speech: Sequence[Utterance],
    supervised: bool,
    options: AdaptationOptions,
    condition: Condition,
    run: Run,
    out: PathLike | None,
) -> Recognizer:
    """The result shares the unchanged parts."""
    speech = own.usable_for_training(speech) if supervised else speech
    rows = {
        "Learns": f"the acoustic model, by {options.method}",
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
        if heard := with_marks(own.frontend.tuned_in, condition):
            adapted = adapted.copy()  # or the original, whose front-end it shares, would be marked
            adapted.frontend.tuned_in = heard
        write_once(out, adapted.save)
    return adapted
