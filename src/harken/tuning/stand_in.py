"""A quickly trained HMM-GMM, whose gradient stands in for that of a recogniser which has none."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch

from harken.acoustic import TriphoneOptions, TriphoneTrainer, featurize
from harken.data import AudioBatches, Utterance
from harken.errors import HarkenWarning
from harken.frontends import make_frontend
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer import Recognizer
from harken.runtime import Run
from harken.runtime.progress import progress_bar
from harken.search import LanguageModel, Lexicon
from harken.tuning.takes import sample_seconds

# Of transcribed speech: the least that makes a model, and the most that is used.
_LEAST_SECONDS, _MOST_SECONDS = 600, 2500


def transcribed_clips(speech: Sequence[Utterance], sample_rate: int) -> list[Utterance]:
    batches = AudioBatches([u for u in speech if u.text], sample_rate, 0)
    return [own for (own,) in batches.apart_from(CLIP_SECONDS)[0].groups]


@torch.no_grad()
def train_stand_in(clips: Sequence[Utterance], sample_rate: int, run: Run) -> Recognizer | None:
    """Words are spelled by their letters, so any language will do. None for too little speech.

    Each process trains the same one.
    """
    batches = AudioBatches(sample_seconds(clips, _MOST_SECONDS, sample_rate, run.seed), sample_rate)
    if sum(batches.seconds) < _LEAST_SECONDS:
        return None
    frontend = make_frontend(sample_rate=sample_rate, skip_pauses=True).to(run.device)
    lexicon = Lexicon.spelled(clip.text for clip in clips)
    features = [featurize(frontend, b.to(run.device), {}) for b in batches if b.utterances]
    trainer = TriphoneTrainer(lexicon, TriphoneOptions(passes=10), frontend.statics).to(run.device)
    with progress_bar("Training a stand-in", trainer.pass_count, run.progress) as advance:
        for visit in trainer.passes():
            for batch in features:
                visit(batch)
            advance("")
    words = LanguageModel.estimate([], lexicon.pronunciations, order=1)
    return Recognizer(frontend, trainer.scorer, trainer.hmm, lexicon, words).eval()


@contextmanager
def without_its_remarks() -> Iterator[None]:
    """Rare letters and tight transcripts trouble the stand-in alone. Bad files are still named."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", HarkenWarning)
        yield
    for own in said:
        if own.category is not HarkenWarning:
            warnings.warn_explicit(own.message, own.category, own.filename, own.lineno)
