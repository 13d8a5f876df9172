"""Setting up, running and resuming the training of a network."""

import json
import warnings
from collections.abc import Sequence
from functools import cache, reduce
from pathlib import Path

import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from torch import Tensor

from harken import functional as F
from harken.acoustic import Tdnn, TriphoneOptions, TriphoneTrainer
from harken.data import AudioBatches, Utterance, speaker_moments
from harken.errors import HarkenError, HarkenWarning, warn
from harken.experiments.feature_store import FeatureStore, featurize
from harken.experiments.gmm_training import train_gmm
from harken.experiments.network_data import Corruption, Epochs
from harken.experiments.network_training import (
    CtcOptions,
    CtcTraining,
    HybridOptions,
    HybridTraining,
    NetworkOptions,
    NetworkTraining,
)
from harken.experiments.run import Config, Run
from harken.experiments.tables import Row
from harken.frontends import Frontend, make_frontend
from harken.recognizer import Recognizer
from harken.search import (
    CtcTopology,
    Hmm,
    LanguageModel,
    Lexicon,
    align,
    transcript_graphs,
    warn_too_short,
)

NETWORKS: dict[str, type[NetworkOptions]] = {"hybrid": HybridOptions, "ctc": CtcOptions}
CHECKPOINT = "checkpoint.ckpt"

# These leave what is learned as it is, so they may differ when a run is resumed.
_INCIDENTAL = ("out", "progress", "device", "decoding")


def train_network(
    frontend: Frontend,
    words: tuple[Lexicon, LanguageModel],
    utterances: Sequence[Utterance],
    corrupt: Corruption | None,
    options: NetworkOptions,
    config: Config,
    run: Run,
) -> tuple[Recognizer, list[Row]]:
    checkpoint = Path(config["out"]).expanduser() / CHECKPOINT
    identity = json.dumps({k: v for k, v in config.items() if k not in _INCIDENTAL}, sort_keys=True)
    resume = _can_resume(checkpoint, identity)
    batches = AudioBatches(utterances, frontend.sample_rate, options.batch_seconds)
    epochs = Epochs(batches, options.speeds, run.seed)
    epochs.corrupt = corrupt
    if not len(epochs):
        raise HarkenError("None of the training audio could be read.")

    def recognizer(hmm: Hmm, stride: int) -> Recognizer:
        shape = (hmm.states, frontend.dims, options.width, options.layers, stride, options.dropout)
        return Recognizer(frontend, Tdnn(*shape), hmm, *words).to(run.device)

    training: NetworkTraining
    if isinstance(options, HybridOptions):
        hmm, targets = _align_by_gmm(frontend, words[0], utterances, epochs, options, run)
        training = HybridTraining(recognizer(hmm, 1), options, run.seed, identity)
        training.targets, states = targets, torch.cat(list(targets.values()))
        training.network.set_prior(states[states >= 0].bincount(minlength=hmm.states))
    else:
        assert isinstance(options, CtcOptions)
        training = CtcTraining(
            recognizer(CtcTopology(words[0].phones), options.stride), options, run.seed, identity
        )

    with FeatureStore() as store:
        _survey_features(training, epochs, store)
        saving = ModelCheckpoint(checkpoint.parent, checkpoint.stem, enable_version_counter=False)
        trainer = run.trainer("Training", options.epochs, [saving])
        epochs.epoch = lambda: trainer.current_epoch
        trainer.fit(training, epochs, ckpt_path=checkpoint if resume else None, weights_only=True)
    return training.recognizer.requires_grad_().eval(), list(training.history)


def _can_resume(checkpoint: Path, identity: str) -> bool:
    if not checkpoint.exists():
        return False
    try:
        saved = torch.load(checkpoint, map_location="cpu", weights_only=True)
        same, epoch = saved["identity"] == identity, saved["epoch"] + 1
    except Exception as error:  # unpickling raises whatever the damage leads to
        raise HarkenError(f"{checkpoint} is damaged. Remove it to train from the start.") from error
    if not same:
        raise HarkenError(
            f"{checkpoint} is from an unfinished run with another config. Repeat that command to "
            "finish it, remove the file, or choose another out=."
        )
    warn(f"Resuming from {checkpoint}, after epoch {epoch}.")
    return True


@torch.no_grad()
def _survey_features(training: NetworkTraining, epochs: Epochs, store: FeatureStore) -> None:
    """Set the network's standardisation, and cache the features if they will never change."""
    frontend, network = training.recognizer.frontend, training.network
    training.speakers = speaker_moments(frontend, epochs.everything())
    parts, too_short, complete = [], [], True
    for batch in epochs.everything():
        if not batch.utterances:
            complete = False
            continue
        own = featurize(frontend, batch.to(frontend.device), training.speakers)
        parts.append(F.Moments.of(own.features, own.lengths).pooled())
        if isinstance(training, CtcTraining):
            too_short += training.too_short(own)
        if not training.frontend_parameters and epochs.corrupt is None:
            store.append(own)
    if not parts:
        raise HarkenError("None of the training audio could be read.")
    warn_too_short(too_short)
    moments = reduce(F.Moments.plus, parts)
    network.mean.copy_(moments.mean[0])
    network.deviation.copy_(moments.variance[0].clamp_min(1e-6).sqrt())
    epochs.store = store if len(store) and complete else None


@torch.no_grad()
def _align_by_gmm(
    frontend: Frontend,
    lexicon: Lexicon,
    utterances: Sequence[Utterance],
    epochs: Epochs,
    options: HybridOptions,
    run: Run,
) -> tuple[Hmm, dict[str, Tensor]]:
    """Tied triphones, and the states of the clean audio at each speed."""
    framing = ("sample_rate", "frame_length", "hop", "center", "subframes")
    mfcc = make_frontend(**{name: getattr(frontend.options, name) for name in framing})
    settings = TriphoneOptions(
        tied_states=options.tied_states, gaussians=4 * options.tied_states, passes=10
    )
    estimator = TriphoneTrainer(lexicon, settings, mfcc.statics)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*acoustic.gaussians", HarkenWarning)
        train_gmm(estimator, [(mfcc, utterances)], run)
    hmm, gmm, targets = estimator.hmm, estimator.gmm, dict[str, Tensor]()
    graphs = cache(lambda texts: hmm.with_transitions(transcript_graphs(texts, lexicon, hmm)))
    for batch in filter(lambda batch: batch.utterances, epochs.everything()):
        ids, texts, _, features, lengths = featurize(mfcc.cpu(), batch, {})
        states, _ = align(gmm(features, lengths), lengths, graphs(texts))
        targets |= {
            name: row[:n] for name, row, n in zip(ids, states, lengths.tolist(), strict=True)
        }
    return hmm, targets
