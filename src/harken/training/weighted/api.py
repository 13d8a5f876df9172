"""Mixing acoustic models, for speech that a codec has distorted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from harken.acoustic import Weighted, WeightedTrainer
from harken.common.files import PathLike, user_path
from harken.common.options import checked
from harken.common.output_record import noted_in_record
from harken.data import (
    CLEAN,
    Condition,
    Corpus,
    Row,
    Speech,
    sample_utterances,
    utterances_of,
    write_csv,
)
from harken.errors import HarkenError
from harken.recognizer import Decoding, Model, Recognizer, prepared, require_own
from harken.runtime import Device, running, write_once, writing_model
from harken.runtime.announcements import amount_of, announce
from harken.training.gmm import train_gmm
from harken.training.weighted.fitting import WeightFitting
from harken.training.weighted.models import MixOptions, mix_models


@dataclass(frozen=True)
class Mixed:
    recognizer: Recognizer
    weights: list[Row]  # for each class of phones, the weight of each model

    def save(self, folder: PathLike) -> None:
        self.recognizer.save(folder := user_path(folder))
        with noted_in_record(folder):
            write_csv(folder / "weights.csv", self.weights)


def mix(
    models: Sequence[Model],
    corpus: Speech,
    condition: Condition | None = None,
    options: MixOptions | None = None,
    *,
    codecs: Sequence[str] = (),
    retrain: int = 0,
    utterances: int = 200,
    objective: str | Mapping[str, Any] = "posterior",
    decoding: Decoding = None,
    out: PathLike | None = None,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    overwrite: bool = False,
) -> Mixed:
    """Join recognisers into one weighted model and choose its weights, as `harken mix` does.

    Args:
        models: Recognisers or folders with the same front-end and states. The first is for
            undistorted speech. A lone one is retrained.
        corpus: Uncoded, transcribed speech. Its reserved speakers, if any, choose the weights.
        condition: The codec and noise that the mixture is for.
        options: How the weights are tied and chosen.
        codecs: With a distortion, the codec of each model but the first.
        retrain: Passes of Baum-Welch under the weights.
        utterances: The most that are drawn for choosing the weights.
        objective: Of backprop.
        decoding, out, seed, device, progress: As in `harken.train`, but without a checkpoint.
        overwrite: As in `harken.train`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> small, coded = harken.acoustic.GmmOptions(gaussians=80), Condition(codec="gsm")
    >>> model = harken.train(corpus, {"sample_rate": 8000}, small).recognizer
    >>> adapted = harken.adapt(model, corpus, method="map", condition=coded)
    >>> mixed = mix([model, adapted], corpus, coded, MixOptions(weights="equal"))
    >>> mixed.weights[0]["model 2"]
    0.5
    """
    options = options or MixOptions()
    passes, count = (
        checked("mix.retrain", retrain, int, 0, 1000),
        checked("mix.utterances", utterances, int, low=1),
    )
    if len(models) < (1 if passes else 2):
        raise HarkenError("Give models=[A,B], or one model and mix.retrain.")
    only_retrain = len(models) == 1 and options.distortion == "none"
    models = [*models] * 2 if len(models) == 1 and not only_retrain else models
    if not isinstance(corpus, Corpus):
        corpus = Corpus(utterances_of(corpus, needs_text=True), [])
    condition = (condition or CLEAN).among(corpus.part("train"))
    with writing_model(out, overwrite), running(seed, device, progress) as run:
        members = [
            require_own(prepared(model, decoding), "Mixing").copy().to(run.device)
            for model in models
        ]
        uncoded, chosen = (
            sample_utterances(own, count, run.seed) for own in (corpus.train, corpus.part("tuning"))
        )
        fitting = condition.apply(chosen, "calibrate")
        retraining = f"{passes} passes of retraining on {amount_of(corpus.train)}" if passes else ""
        weights = "" if only_retrain else f"weights={options.weights} on {amount_of(chosen)}"
        rows = {
            "Learns": "the acoustic model"
            if only_retrain
            else f"the weights of {len(members)} models",
            "Speech": str(condition),
            "Validation": "none. `harken evaluate` measures the result",
            "Steps": ", then ".join(filter(None, (retraining, weights))),
        }
        announce("mixing acoustic models", rows, run)
        mixed = mix_models(members, options, uncoded, fitting, codecs)
        model = mixed.acoustic
        assert isinstance(model, Weighted)
        if passes:
            trainer = WeightedTrainer(
                mixed.guesser.covering(u.text for u in corpus.train), mixed.hmm, model, passes
            )
            train_gmm(trainer, [(mixed.frontend, condition.apply(corpus.train, "calibrate"))], run)
        # Choosing the weights is not shared out, so each process does it all.
        if only_retrain:
            mixed = mixed.with_acoustic(model.members[0])  # type: ignore[arg-type]
        elif options.weights == "search":
            WeightFitting(mixed.to(run.device), fitting).search()
        elif options.weights == "backprop":
            WeightFitting(mixed.to(run.device), fitting).descend(objective, options.steps, run.seed)
        result = Mixed(mixed.cpu(), _weights(mixed, model))
        write_once(out, result.save)
    return result


def _weights(mixed: Recognizer, model: Weighted) -> list[Row]:
    hmm = mixed.hmm
    return [
        {
            "phones": " ".join(
                hmm.phones[p]
                for p in hmm.phone_of((model.class_of == label).nonzero()[:, 0]).unique()
            ),
            **{f"model {n}": weight for n, weight in enumerate(weights, 1)},
        }
        for label, weights in enumerate(model.logits.softmax(1).tolist())
    ]
