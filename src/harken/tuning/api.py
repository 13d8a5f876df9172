"""`harken.tune`: from a recogniser and some speech to its enhancer."""

from typing import Any, Literal

import torch

from harken.common.files import PathLike, user_path
from harken.data import CLEAN, Condition, Corpus, Speech, babble_talkers, utterances_of
from harken.enhance import Enhancement
from harken.recognizer import Decoding, Model, Paths, prepared
from harken.runtime import Device, check_model_folder, running_with, write_once
from harken.runtime.unknown_words import unknown_words_of
from harken.search import Grammar
from harken.tuning.job import TuningJob
from harken.tuning.options import TuningOptions
from harken.tuning.results import Tuned
from harken.tuning.takes import Calibration


@torch.inference_mode(False)
@torch.enable_grad()
def tune(
    recognizer: Model,
    utterances: Speech,
    enhance: Enhancement = "auto",
    objective: str | None = None,
    seed: int = 0,
    *,
    condition: Condition | None = None,
    calibration: Calibration | None = None,
    rounds: int | None = None,
    steps: int | None = None,
    optimizer: Literal["adam", "lbfgs", "cg"] = "adam",
    learning_rate: float | None = None,
    network_learning_rate: float | None = None,
    batch_seconds: float | None = None,
    signal_weight: float | None = None,
    paths: Paths = "best",
    parameters: str = "*",
    constrained: bool = True,
    held_out: float = 0.2,
    patience: int = 2,
    calls: int = 600,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    out: PathLike | None = None,
    device: Device | None = None,
    progress: bool = True,
) -> Tuned[Any]:
    """Tune enhancement for a recogniser, as `harken tune` does.

    Where an option is None, it is what suits the recogniser and the enhancer.

    Args:
        recognizer: A recogniser, or anything that `harken.load` takes. It is left as it is.
        utterances: Utterances, the path of their list or folder, or a `Corpus` for its training
            set. Transcripts are optional. Utterances with the same id are takes of one
            recording: list the cleanest first.
        enhance: "auto" for the best known set-up, an enhancer's name, a list of names, or names
            mapped to their options. Or a denoiser of your own, as a module or a function.
            None goes on with the recogniser's own enhancers.
        objective: The recogniser's loss, such as "posterior", or "signal" for none of them.
        seed: The same seed gives the same result.
        condition: Noise, a room or a codec to add to clean speech. Without it, the speech is
            taken to come from the noisy place.
        calibration: How much of the speech is drawn, and in how many takes of the noise.
        rounds: Each ends with a check on the held-out speech.
        steps: Of the optimiser in a round.
        optimizer: "adam" takes small batches. The others see all the audio in each step.
        learning_rate: Of values with a range, such as alpha and beta.
        network_learning_rate: Of a network's weights.
        batch_seconds: The audio that a step hears in fresh noise.
        signal_weight: Of the distance from the clean audio, beside the recogniser's loss.
        paths: "best" keeps one alignment, and "all" sums over them.
        parameters: Names or patterns of what is tuned, such as "alpha" or "mfns.* rescale".
        constrained: False lets values leave their range.
        held_out: The share of the speech that decides what is kept. 0 keeps the last round.
        patience: Rounds without held-out progress before stopping.
        calls: The most that a recogniser without a gradient is asked to recognise.
        out: A folder for the model. It holds a checkpoint meanwhile, which the same call resumes.
        decoding, grammar, device, progress: As in `harken.evaluate`.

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
    given = {
        "rounds": rounds,
        "steps": steps,
        "optimizer": optimizer,
        "learning_rate": learning_rate,
        "network_learning_rate": network_learning_rate,
        "batch_seconds": batch_seconds,
        "signal_weight": signal_weight,
        "paths": paths,
        "parameters": parameters,
        "constrained": constrained,
        "held_out": held_out,
        "patience": patience,
        "calls": calls,
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    TuningOptions.parse(chosen)
    check_model_folder(out)
    with running_with(recognizer, seed, device, progress) as run:
        target = prepared(recognizer, decoding, grammar).to(run.device)
        speech = utterances_of(
            utterances, "tuning", sample_rate=target.frontend.sample_rate, uses_text=True
        )
        draws = bool(condition or calibration or isinstance(utterances, Corpus))
        condition = (condition or CLEAN).among(babble_talkers(utterances, speech))
        folder = None if out is None else user_path(out)
        job = TuningJob(
            target, speech, condition, calibration or Calibration(), chosen, folder, run
        )
        with unknown_words_of(target, speech, out):
            tuned = job.tune(enhance, objective, draws)
            write_once(out, tuned.save)
    return tuned
