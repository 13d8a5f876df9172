"""Mixing acoustic models, for speech that a codec has distorted."""

from harken.acoustic import Weighted, WeightedTrainer
from harken.data import sample_utterances
from harken.errors import HarkenError
from harken.experiments.gmm_training import train_gmm
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import for_tuning, in_condition, load_corpus, part, set_decoding
from harken.experiments.tables import Row, write_csv
from harken.options import checked
from harken.recognizer import Recognizer, check_destination, load
from harken.tuning import MixOptions, WeightFitting, mix_models


def main(config: Config) -> None:
    run, out, settings = Run.start(config), output_folder(config), dict(config["mix"])
    check_destination(out)
    passes = checked("mix.retrain", settings.pop("retrain"), int, 0, 1000)
    count = checked("mix.utterances", settings.pop("utterances"), int, low=1)
    codecs, options = settings.pop("codecs") or [], MixOptions.parse(settings)
    folders = config["models"] if isinstance(config["models"], list) else [config["models"]]
    if len(folders) < (1 if passes else 2):
        raise HarkenError("Give models=[A,B], or one model and mix.retrain.")
    only_retrain = len(folders) == 1 and options.distortion == "none"
    folders = folders * 2 if len(folders) == 1 and not only_retrain else folders
    recognizers = [load(str(folder), run.device) for folder in folders]
    recognizers[0].decoding = set_decoding(recognizers[0].decoding, config)

    corpus = load_corpus(config["data"])
    uncoded = sample_utterances(part(corpus, "train"), count, run.seed)
    training, fitting = (
        in_condition(speech, corpus, config, "calibrate")
        for speech in (corpus.train, sample_utterances(for_tuning(corpus), count, run.seed))
    )
    mixed = mix_models(recognizers, options, uncoded, fitting, codecs)
    model = mixed.acoustic
    assert isinstance(model, Weighted)
    if passes:
        trainer = WeightedTrainer(mixed.lexicon, mixed.hmm, model, passes)
        train_gmm(trainer, [(mixed.frontend, training)], run)
    if not run.team.leads:
        return
    if only_retrain:
        mixed = mixed.with_acoustic(model.members[0])  # type: ignore[arg-type]
    elif options.weights == "search":
        WeightFitting(mixed.to(run.device), fitting).search()
    elif options.weights == "backprop":
        WeightFitting(mixed.to(run.device), fitting).descend(
            config["objective"], options.steps, run.seed
        )
    mixed.save(out)
    write_csv(out / "weights.csv", _weights(mixed, model))
    record_config(config, out)
    print(f"Saved the model in {out}")


def _weights(mixed: Recognizer, model: Weighted) -> list[Row]:
    hmm = mixed.hmm
    phones = hmm.root_of.cpu() // hmm.states_per_phone
    return [
        {
            "phones": " ".join(
                hmm.phones[p] for p in phones[model.class_of.cpu() == label].unique()
            ),
            **{f"model {n}": weight for n, weight in enumerate(weights, 1)},
        }
        for label, weights in enumerate(model.logits.softmax(1).tolist())
    ]
