"""Training a recogniser."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median_high
from typing import Any

from harken.acoustic import GMM_TRAINERS
from harken.coding import CODEC_RATE
from harken.data import AudioBatches, Corpus, Utterance, sample_utterances
from harken.errors import HarkenError, unknown
from harken.experiments.gmm_training import Groups, train_gmm
from harken.experiments.jobs.journal import JOURNAL, Journal, remove_checkpoints, training_identity
from harken.experiments.network_options import NETWORKS
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.selection import Selection
from harken.experiments.settings import corruption, load_corpus, set_decoding, training_speech
from harken.experiments.tables import Row, write_csv
from harken.frontends import GSM_FRONTENDS, Frontend, FrontendOptions, make_frontend
from harken.options import checked
from harken.recognizer import Recognizer, check_destination, load
from harken.search import WORD_BREAK, DecodingOptions, LanguageModel, Lexicon, read_arpa, vocabulary
from harken.startup import collector_paused

_CLEAN_UTTERANCES = 200


def train_recognizer(
    corpus: Corpus, config: Config, run: Run, journal: Path | None = None
) -> tuple[Recognizer, list[Row]]:
    """A recogniser as the config's `frontend`, `acoustic` and `decoding` describe it.

    A GMM can be resumed if it has a folder for its `journal`.
    """
    utterances, settings = training_speech(config, corpus), dict(config["acoustic"])
    name, suited = settings.pop("name"), settings.pop("decoding")
    kinds: dict[str, Any] = {
        **{key: trainer.options_type for key, trainer in GMM_TRAINERS.items()},
        **NETWORKS,
    }
    if name not in kinds:
        raise unknown("acoustic model", name, kinds)
    options, selection = kinds[name].parse(settings), Selection.of(config)
    decoding = set_decoding(DecodingOptions.parse(suited), config)
    words = _words(corpus, checked("lm_order", config["lm_order"], int, 1, 9))
    corrupt, frontend = corruption(config, corpus), _frontend(config, corpus.train, run)

    if name in NETWORKS:
        if selection:
            raise HarkenError("select.grid in training needs a GMM. Use it in `harken evaluate`.")
        with collector_paused():  # Lightning is slow to import, and GMMs need none of it
            from harken.experiments.train_network import train_network
        recognizer, history = train_network(
            frontend, words, utterances, corrupt, options, config, run
        )
        recognizer.decoding = decoding
        return recognizer, history

    digest = training_identity(config, utterances)

    def fit(stage: str, groups: Groups) -> tuple[Recognizer, list[Row]]:
        estimator = GMM_TRAINERS[name](words[0], options, frontend.statics)
        train_gmm(
            estimator, groups, run, Journal(journal / stage, digest, run) if journal else None
        )
        recognizer = Recognizer(frontend.cpu(), estimator.scorer, estimator.hmm, *words, decoding)
        return recognizer.eval(), list(estimator.history)

    utterances = corrupt(utterances, 0) if corrupt else utterances
    recognizer, history = fit("first", [(frontend, utterances)])
    if selection is None:
        return recognizer, history
    survey, choices = selection.run(recognizer, utterances, run, supervised=True)
    variants = enumerate(survey.frontends[1:])
    return fit(
        "selected", [(v, [u for u in utterances if choices.get(u.id) == i]) for i, v in variants]
    )


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    recognizer, history = train_recognizer(load_corpus(config["data"]), config, run, out / JOURNAL)
    if not run.team.leads:
        return
    recognizer.save(out)
    record_config(config, out)
    write_csv(out / "training.csv", history)
    remove_checkpoints(out, run)
    print(f"Saved the model in {out}")


def _words(corpus: Corpus, lm_order: int) -> tuple[Lexicon, LanguageModel]:
    texts = [utterance.text for utterance in corpus.train]
    given = read_arpa(corpus.language_model) if corpus.language_model else None
    if corpus.lexicon:
        lexicon = Lexicon.read(corpus.lexicon)
    else:
        listed = (ngram[0] for ngram in given.probabilities if len(ngram) == 1) if given else ()
        lexicon = Lexicon.spelled(texts).extended(word for word in listed if word != WORD_BREAK)
    lexicon.require(texts)
    language_model = given or LanguageModel.estimate(texts, lexicon.pronunciations, lm_order)
    vocabulary(lexicon, language_model)
    return lexicon.commonest_first(texts), language_model


def _frontend(config: Config, utterances: Sequence[Utterance], run: Run) -> Frontend:
    if config.get("frontend_from"):
        return load(config["frontend_from"]).frontend
    coded = config["frontend"]["name"] in GSM_FRONTENDS or (
        "multicondition" in config and config.get("codec")
    )
    rate = config["frontend"]["sample_rate"] or (CODEC_RATE if coded else _sample_rate(utterances))
    frontend = make_frontend(
        **{**config["frontend"], "sample_rate": rate}, enhance=config.get("enhance")
    )
    sample = AudioBatches(sample_utterances(utterances, _CLEAN_UTTERANCES, run.seed), rate)
    frontend.learn_clean_speech(batch[1:] for batch in sample)
    return frontend


def _sample_rate(utterances: Sequence[Utterance]) -> int:
    """The usual rate, unless the audio has less to offer."""
    rates = []
    for utterance in utterances[:: max(1, len(utterances) // 50)]:
        with suppress(HarkenError):  # reported when the file is read
            rates.append(utterance.audio.native_rate())
    return min(FrontendOptions.sample_rate, median_high(rates or [FrontendOptions.sample_rate]))
