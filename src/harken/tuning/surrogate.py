"""A surrogate model: a quickly trained HMM-GMM, whose gradient serves a recogniser without one."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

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
from harken.tuning.candidate import R, frozen_copy, with_enhancement
from harken.tuning.plan import Plan
from harken.tuning.planning import plan_fresh_noise
from harken.tuning.speech import sample_seconds

# Of transcribed speech: the least that makes a model, and the most that is used.
_LEAST_SECONDS, _MOST_SECONDS = 600, 2500


def tune_through_surrogate(start: R, warm_up: Plan[R], run: Run) -> R | None:
    """`start`, with its mask tuned further by the surrogate's loss. None for too little speech."""
    from harken.tuning.fresh.training import tune_in_fresh_noise  # Lightning is slow to import

    rate, mask = start.frontend.sample_rate, start.frontend.enhancers["mask"]
    with without_its_warnings():
        clips = transcribed_clips(warm_up.speech, rate)
        if (model := train_surrogate(clips, rate, run)) is None:
            return None
        candidate = with_enhancement(model, {"mask": start.frontend.enhancement["mask"]})
        candidate.frontend.enhancers["mask"].load_state_dict(mask.state_dict())
        models: dict[str, Any] = {"original": frozen_copy(model), "candidate": candidate}
        plan = plan_fresh_noise(replace(warm_up, speech=clips, objective=None, **models), run)
        tuned = tune_in_fresh_noise(plan, run).recognizer.frontend.enhancers["mask"]
    (further := frozen_copy(start)).frontend.enhancers["mask"].load_state_dict(tuned.state_dict())
    return further


def transcribed_clips(speech: Sequence[Utterance], sample_rate: int) -> list[Utterance]:
    batches = AudioBatches([u for u in speech if u.text], sample_rate, 0)
    return [own for (own,) in batches.apart_from(CLIP_SECONDS)[0].groups]


@torch.no_grad()
def train_surrogate(clips: Sequence[Utterance], sample_rate: int, run: Run) -> Recognizer | None:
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
    with progress_bar("Training a surrogate model", trainer.pass_count, run.progress) as advance:
        for visit in trainer.passes():
            for batch in features:
                visit(batch)
            advance("")
    words = LanguageModel.estimate([], lexicon.pronunciations, order=1)
    return Recognizer(frontend, trainer.scorer, trainer.hmm, lexicon, words).eval()


@contextmanager
def without_its_warnings() -> Iterator[None]:
    """Rare letters and tight transcripts trouble only the surrogate. Bad files are still named."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", HarkenWarning)
        yield
    for own in said:
        if own.category is not HarkenWarning:
            warnings.warn_explicit(own.message, own.category, own.filename, own.lineno)
