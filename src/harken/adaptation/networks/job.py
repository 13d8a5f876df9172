"""Adapting a network, from its options to the saved folder."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import torch

from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.plan import NetworkMethod
from harken.adaptation.networks.planning import make_plan
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.common.files import PathLike, user_path
from harken.common.startup import collector_paused
from harken.data import Condition, Utterance
from harken.enhance import Enhancement
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run, tracking, write_once
from harken.runtime.identities import job_identity
from harken.runtime.progress import say
from harken.runtime.run import if_memory_runs_out
from harken.tuning.candidate import with_enhancement


@torch.inference_mode(False)
@torch.enable_grad()
def adapt_and_save(
    model: SpeechRecognizer,
    speech: list[Utterance],
    untranscribed: Untranscribed | None,
    keep: list[Utterance],
    method: NetworkMethod,
    enhance: Enhancement,
    condition: Condition,
    adapter: AdapterOptions,
    given: Mapping[str, Any],
    run: Run,
    out: PathLike | None,
) -> SpeechRecognizer:
    with collector_paused():  # Lightning is slow to import
        from harken.adaptation.networks.training import adapt_network
    model = model.for_transcripts(utterance.text for utterance in speech)
    settings: list[object] = [
        len(keep),
        method,
        adapter,
        sorted(given.items()),
        run.seed,
        run.processes.size,
    ]
    heard = [*speech, *keep]
    if untranscribed:
        untranscribed = untranscribed.with_language(model, (own.text for own in speech), run)
        model = model.for_language(untranscribed.language)
        heard += [*untranscribed.speech, *untranscribed.excluded]
        settings += [len(speech), len(untranscribed.speech), untranscribed.teacher_identity()]
    models = model, with_enhancement(model, enhance).frontend
    digest = "" if out is None else job_identity(heard, condition, models, *settings)
    planner = partial(
        make_plan,
        model,
        speech,
        untranscribed,
        keep,
        method,
        enhance,
        condition,
        adapter,
        given,
        run,
    )
    with if_memory_runs_out(_to_save_memory(method, adapter, run)):
        adapted = adapt_network(planner, digest, run, None if out is None else user_path(out))
    tracking.summarize(adapted.figures())
    write_once(out, adapted.save)
    if run.progress:
        say(adapted.summary())
    adapted.recognizer.adaptation = adapted
    return adapted.recognizer


def _to_save_memory(method: str, adapter: AdapterOptions, run: Run) -> str:
    recomputes = (
        run.device.type == "cuda" if adapter.checkpointing is None else adapter.checkpointing
    )
    remedies = [
        *["set adapt.checkpointing=true"] * (not recomputes),
        "lower tuning.batch_seconds (for Whisper, to 30 at the least)",
        "use adapt.method=lora" if method == "full" else "lower adapt.rank",
    ]
    return f"To need less, {', or '.join(remedies)}."
