"""`harken.tune`: from a recogniser and some speech to its enhancer."""

from dataclasses import replace
from typing import Any

import torch

from harken.common.files import PathLike, user_path
from harken.common.options import checked, explains, keywords_of
from harken.data import CLEAN, Condition, Corpus, Speech, babble_talkers, utterances_of
from harken.data.conditions.marks import with_marks
from harken.enhance import Enhancement
from harken.recognizer import Decoding, Model, prepared
from harken.recognizer.objectives import ObjectiveSpec
from harken.runtime import Device, running_with, write_once, writing_model
from harken.runtime.unknown_words import unknown_words_of
from harken.search import Grammar
from harken.tuning.description import announce_plan
from harken.tuning.methods import carry_out
from harken.tuning.options import Calibration, TuningOptions
from harken.tuning.planning import make_plan
from harken.tuning.results import Tuned
from harken.tuning.streaming import for_streaming


@keywords_of(TuningOptions)
@explains(TuningOptions)
@torch.inference_mode(False)
@torch.enable_grad()
def tune(
    recognizer: Model,
    utterances: Speech,
    enhance: Enhancement = "auto",
    objective: ObjectiveSpec = None,
    seed: int = 0,
    *,
    streaming: bool = False,
    condition: Condition | None = None,
    calibration: Calibration | None = None,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    out: PathLike | None = None,
    device: Device | None = None,
    progress: bool = True,
    max_minutes: float | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Tuned[Any]:
    """Tune enhancement for a recogniser, as `harken tune` does.

    It prints its plan, and then its progress. An option that is left out, or None, is what suits
    the recogniser and the enhancer.

    Args:
        recognizer: A recogniser, or anything that `harken.load` takes. It is left as it is.
        utterances: Utterances, the path of their list or folder, or a `Corpus` for its training
            set. Transcripts are optional. Utterances with the same id are copies of one
            recording: list the cleanest first.
        enhance: "auto" for the best known set-up, an enhancer's name, a list of names, or names
            mapped to their options. Or a denoiser of your own, as a module or a function.
            None goes on with the recogniser's own enhancers.
        objective: The recogniser's loss, such as "posterior", or "signal" for none of them.
            A plug-in's options go with its name, as in {"name": "focal", "gamma": 2}.
        seed: The same seed gives the same result.
        streaming: Whether the enhancer must be able to stream. It then uses no future audio.
        condition: Noise, a room or a codec to add to clean speech. Without it, the speech is
            taken to come from the noisy place.
        calibration: How much of the speech is drawn, and how many noisy copies are made of it.
        **options
        max_minutes: A time budget, validation included. The schedule is shortened to fit it.
        out: A folder for the model. It holds a checkpoint meanwhile, which the same call resumes.
        decoding, grammar, device, progress: As in `harken.evaluate`.
        overwrite: As in `harken.train`.

    Returns:
        The tuned `recognizer`, the held-out errors `before` and `after`, their `difference` with
        its limits, and a `summary()` of those. If nothing did better, the recogniser is unchanged.

    >>> import harken
    >>> corpus, noisy = harken.data.synthetic_digits(6, 1), Condition(noise="white", snr=5)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> tuned = tune(model, corpus.train, condition=noisy, rounds=1, steps=20)
    >>> tuned.after.errors < tuned.before.errors
    True
    """
    given = TuningOptions.given(options)
    with (
        writing_model(out, overwrite),
        running_with(recognizer, seed, device, progress, max_minutes) as run,
    ):
        model = prepared(recognizer, decoding, grammar).to(run.device)
        rate = model.frontend.sample_rate
        speech = utterances_of(utterances, "tuning", sample_rate=rate, uses_text=True)
        model = model.for_transcripts(utterance.text for utterance in speech)
        if condition or isinstance(utterances, Corpus):
            calibration = calibration or Calibration()
        condition = (condition or CLEAN).among(babble_talkers(utterances, speech))
        with unknown_words_of(model, speech, out):
            if checked("streaming", streaming, bool):
                model, enhance = for_streaming(model, enhance)
            plan = make_plan(model, speech, enhance, objective, condition, calibration, given, run)
            announce_plan(plan := replace(plan, streaming=streaming), run)
            tuned = carry_out(plan, run, None if out is None else user_path(out))
            if tuned.steps is not None:
                heard = with_marks(model.frontend.tuned_in, condition)
                tuned.recognizer.frontend.tuned_in = heard
            write_once(out, tuned.save)
    return tuned
