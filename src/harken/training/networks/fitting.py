"""Setting up, running and resuming the training of a network."""

import warnings
from collections.abc import Sequence
from functools import lru_cache, reduce
from pathlib import Path

import torch
from torch import Tensor

from harken import functional as F
from harken.acoustic import Tdnn, TriphoneOptions, TriphoneTrainer, featurize
from harken.acoustic.network import AcousticNetwork
from harken.acoustic.network_options import CtcOptions, HybridOptions, NetworkOptions
from harken.data import AudioBatches, Row, Shelf, Utterance, speaker_moments
from harken.errors import HarkenWarning
from harken.frontends import Frontend, make_frontend
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.runtime.checkpoints import CHECKPOINT, can_resume
from harken.runtime.lightning_loop import make_trainer, saving_to
from harken.runtime.schedule import Schedule
from harken.search import (
    CtcTopology,
    Hmm,
    LanguageModel,
    Lexicon,
    align,
    transcript_graphs,
    warn_too_short,
)
from harken.training.feature_store import FeatureStore, require_audio
from harken.training.gmm import train_gmm
from harken.training.journal import Journal, journal_in
from harken.training.multicondition import Corruption
from harken.training.networks.epochs import Epochs
from harken.training.networks.modules import CtcTraining, HybridTraining, NetworkTraining


def fit_network(
    frontend: Frontend,
    words: tuple[Lexicon, LanguageModel],
    utterances: Sequence[Utterance],
    corrupt: Corruption | None,
    options: NetworkOptions,
    out: Path | None,
    digest: str,
    run: Run,
    network: type[AcousticNetwork] | None = None,
) -> tuple[Recognizer, list[Row]]:
    """A checkpoint in `out` is resumed if it is of a run with the same `digest`.

    Without a plug-in's `network`, it is a time-delay network.
    """
    checkpoint = out and out / CHECKPOINT
    resume = can_resume(checkpoint, digest, run)
    batches = AudioBatches(utterances, frontend.sample_rate, options.batch_seconds)
    epochs = Epochs(batches, options.speeds, run.seed, run.processes)
    epochs.corrupt = corrupt
    require_audio(len(epochs), run)

    def recognizer(hmm: Hmm, stride: int = 1, dilation: int = 1) -> Recognizer:
        shape = (hmm.states, frontend.dims, options.width, options.layers, stride, options.dropout)
        scorer = network(hmm.states, frontend.dims, options) if network else Tdnn(*shape, dilation)
        return Recognizer(frontend, scorer, hmm, *words).to(run.device)

    training: NetworkTraining
    if isinstance(options, HybridOptions):
        journal = journal_in(out, "alignment", digest, run)
        hmm, targets = _align_by_gmm(frontend, words[0], utterances, epochs, options, run, journal)
        training = HybridTraining(recognizer(hmm, 1, options.dilation), options, run.seed, digest)
        counts = (row[row >= 0].bincount(minlength=hmm.states) for row in targets.values())
        training.network.set_prior(run.processes.sum(sum(counts, torch.zeros(hmm.states).long())))
        training.targets = targets
    else:
        assert isinstance(options, CtcOptions)
        training = CtcTraining(
            recognizer(CtcTopology(words[0].phones), options.stride), options, run.seed, digest
        )

    with FeatureStore() as store:
        _survey_features(training, epochs, store, run)
        schedule = Schedule(options.epochs, len(epochs), run, whole_rounds=True)
        training.schedule = epochs.schedule = schedule
        trainer = make_trainer(run, "Training", options.epochs, saving_to(checkpoint), schedule)
        epochs.epoch = lambda: trainer.current_epoch
        trainer.fit(training, epochs, ckpt_path=checkpoint if resume else None, weights_only=True)
    return training.recognizer.requires_grad_().eval(), list(training.history)


@torch.no_grad()
def _survey_features(
    training: NetworkTraining, epochs: Epochs, store: FeatureStore, run: Run
) -> None:
    """Set the network's standardisation, and cache the features if they will never change."""
    frontend, network = training.recognizer.frontend, training.network
    training.speakers = speaker_moments(frontend, epochs.everything(), run.processes)
    parts, too_short, complete = [], [], True
    for batch in epochs.everything():
        if not batch.utterances:
            complete = False
            continue
        own = featurize(frontend, batch.to(frontend.device), training.speakers)
        parts.append([part.cpu() for part in F.Moments.of(own.features, own.lengths).pooled()])
        if isinstance(training, CtcTraining):
            too_short += training.too_short(own)
        if not training.frontend_parameters and epochs.corrupt is None:
            store.append(own)
    require_audio(len(parts), run)
    warn_too_short(too_short)
    moments = reduce(F.Moments.plus, (F.Moments(*part) for part in run.processes.gather(parts)))
    network.mean.copy_(moments.mean[0])
    network.deviation.copy_(moments.variance[0].clamp_min(F.VARIANCE_FLOOR).sqrt())
    epochs.store = store if len(store) and complete else None


@torch.no_grad()
def _align_by_gmm(
    frontend: Frontend,
    lexicon: Lexicon,
    utterances: Sequence[Utterance],
    epochs: Epochs,
    options: HybridOptions,
    run: Run,
    journal: Journal | None,
) -> tuple[Hmm, Shelf[str, Tensor]]:
    """Tied triphones, and the states of the clean audio at each speed."""
    mfcc = make_frontend(**frontend.options.framing)
    settings = TriphoneOptions(
        tied_states=options.tied_states, gaussians=4 * options.tied_states, passes=10
    )
    estimator = TriphoneTrainer(lexicon, settings, mfcc.statics)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*acoustic.gaussians", HarkenWarning)
        train_gmm(estimator, [(mfcc, utterances)], run, journal)
    hmm, gmm, targets = estimator.hmm, estimator.gmm, Shelf[str, Tensor]()
    graphs = lru_cache(1)(
        lambda texts: hmm.with_transitions(transcript_graphs(texts, lexicon, hmm))
    )
    for batch in filter(lambda batch: batch.utterances, epochs.everything()):
        ids, texts, _, features, lengths = featurize(mfcc.cpu(), batch, {})
        states, _ = align(gmm(features, lengths), lengths, graphs(texts))
        for name, row, count in zip(ids, states, lengths.tolist(), strict=True):
            targets[name] = row[:count]
    return hmm, targets
