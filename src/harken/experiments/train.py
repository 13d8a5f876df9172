"""Training a recogniser."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median_high

from harken.acoustic import GmmOptions, GmmTrainer
from harken.data import (
    AudioBatches,
    Batch,
    Corpus,
    Utterance,
    batch_features,
    sample_utterances,
    speaker_moments,
)
from harken.errors import HarkenError
from harken.experiments.feature_store import FeatureBatch, FeatureStore
from harken.experiments.loops import Loop, for_each_batch
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.selection import Selection
from harken.experiments.settings import load_corpus, part
from harken.experiments.tables import Row, write_csv
from harken.frontends import Frontend, FrontendOptions, make_frontend
from harken.options import checked
from harken.recognizer import Recognizer, check_destination
from harken.search import (
    DecodingOptions,
    Hmm,
    LanguageModel,
    Lexicon,
    read_arpa,
    transcript_graphs,
    vocabulary,
    warn_too_short,
)

_CLEAN_UTTERANCES = 200


class GmmTraining(Loop):
    """An epoch is one pass of EM."""

    def __init__(self, estimator: GmmTrainer) -> None:
        super().__init__()
        self.estimator = estimator
        self.too_short: list[str] = []
        self.history: list[Row] = []

    def training_step(self, batch: FeatureBatch, _index: int) -> None:
        usable = self.estimator.accumulate(batch.features, batch.lengths, batch.graph)
        if self.current_epoch == 0:
            self.too_short += [
                i for i, ok in zip(batch.ids, usable.tolist(), strict=True) if not ok
            ]

    def on_train_epoch_end(self) -> None:
        if self.current_epoch == 0:
            warn_too_short(self.too_short)
        gaussians = int(self.estimator.gmm.active.sum())
        likelihood = self.estimator.update()
        self.history.append(
            {"pass": self.current_epoch + 1, "gaussians": gaussians, "log_likelihood": likelihood}
        )
        self.status = f"{gaussians} Gaussians, log-likelihood {likelihood:.2f}"


def train_recognizer(corpus: Corpus, config: Config, run: Run) -> tuple[Recognizer, list[Row]]:
    """A recogniser as the config's `frontend`, `acoustic` and `decoding` describe it."""
    utterances = part(corpus, "train")
    options = GmmOptions.parse({k: v for k, v in config["acoustic"].items() if k != "name"})
    decoding, selection = DecodingOptions.parse(config["decoding"]), Selection.of(config)
    lexicon, language_model = _words(corpus, checked("lm_order", config["lm_order"], int, 1, 9))
    rate = config["frontend"]["sample_rate"] or _sample_rate(utterances)
    frontend = make_frontend(**{**config["frontend"], "sample_rate": rate})
    sample = AudioBatches(sample_utterances(utterances, _CLEAN_UTTERANCES, run.seed), rate)
    frontend.learn_clean_speech(batch[1:] for batch in sample)

    def fit(groups: list[tuple[Frontend, Sequence[Utterance]]]) -> tuple[Recognizer, list[Row]]:
        hmm = Hmm(lexicon.phones, options.states_per_phone)
        with tempfile.TemporaryDirectory(prefix="harken-") as folder:
            store = FeatureStore(Path(folder))
            for variant, own in groups:
                _fill(store, variant, AudioBatches(own, rate), lexicon, hmm, run)
            if store.moments is None:
                raise HarkenError("None of the training audio could be read.")
            training = GmmTraining(GmmTrainer(hmm, store.moments, options))
            run.trainer("Training", options.passes).fit(training, store)
        parts = (frontend.cpu(), training.estimator.gmm, hmm, lexicon, language_model, decoding)
        return Recognizer(*parts).eval(), training.history

    recognizer, history = fit([(frontend, utterances)])
    if selection is None:
        return recognizer, history
    survey, choices = selection.run(recognizer, utterances, run, supervised=True)
    variants = enumerate(survey.frontends[1:])
    return fit([(v, [u for u in utterances if choices.get(u.id) == i]) for i, v in variants])


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    check_destination(out)
    recognizer, history = train_recognizer(load_corpus(config["data"]), config, run)
    recognizer.save(out)
    record_config(config, out)
    write_csv(out / "training.csv", history)
    print(f"Saved a model of {history[-1]['gaussians']} Gaussians in {out}")


def _words(corpus: Corpus, lm_order: int) -> tuple[Lexicon, LanguageModel]:
    texts = [utterance.text for utterance in corpus.train]
    lexicon = Lexicon.read(corpus.lexicon) if corpus.lexicon else Lexicon.spelled(texts)
    lexicon.require(texts)
    if corpus.language_model:
        language_model = read_arpa(corpus.language_model)
    else:
        language_model = LanguageModel.estimate(texts, lexicon.pronunciations, lm_order)
    vocabulary(lexicon, language_model)
    return lexicon.commonest_first(texts), language_model


def _sample_rate(utterances: Sequence[Utterance]) -> int:
    """The usual rate, unless the audio has less to offer."""
    rates = []
    for utterance in utterances[:: max(1, len(utterances) // 50)]:
        with suppress(HarkenError):  # reported when the file is read
            rates.append(utterance.audio.native_rate())
    return min(FrontendOptions.sample_rate, median_high(rates or [FrontendOptions.sample_rate]))


def _fill(
    store: FeatureStore,
    frontend: Frontend,
    batches: AudioBatches,
    lexicon: Lexicon,
    hmm: Hmm,
    run: Run,
) -> None:
    speakers = speaker_moments(frontend.to(run.device), batches)

    def extract(batch: Batch) -> None:
        graph = transcript_graphs([utterance.text for utterance in batch.utterances], lexicon, hmm)
        ids = [utterance.id for utterance in batch.utterances]
        store.append(FeatureBatch(ids, *batch_features(frontend, batch, speakers), graph))

    for_each_batch(frontend, batches, extract, "Features", run)
