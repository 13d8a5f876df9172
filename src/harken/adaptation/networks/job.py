"""Adapting a network, from its options to the saved folder."""

import torch

from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.request import Request
from harken.common.files import PathLike, user_path
from harken.common.startup import collector_paused
from harken.recognizer import SpeechRecognizer
from harken.runtime import Run, tracking, write_once
from harken.runtime.identities import job_identity
from harken.runtime.progress import say
from harken.runtime.run import if_memory_runs_out
from harken.tuning.candidate import with_enhancement


@torch.inference_mode(False)
@torch.enable_grad()
def adapt_and_save(request: Request, run: Run, out: PathLike | None) -> SpeechRecognizer:
    with collector_paused():  # Lightning is slow to import
        from harken.adaptation.networks.training import adapt_network
    request = _with_language(request, run)
    digest, folder = ("", None) if out is None else (_identity(request, run), user_path(out))
    with if_memory_runs_out(_to_save_memory(request.method, request.adapter, run)):
        adapted = adapt_network(request, digest, run, folder)
    tracking.summarize(adapted.figures())
    write_once(out, adapted.save)
    if run.progress:
        say(adapted.summary())
    adapted.recognizer.adaptation = adapted
    return adapted.recognizer


def _with_language(request: Request, run: Run) -> Request:
    texts = [utterance.text for utterance in request.speech]
    model = request.model.for_transcripts(texts)
    if not request.untranscribed:
        return request._replace(model=model)
    others = request.untranscribed.with_language(model, texts, run)
    return request._replace(model=model.for_language(others.language), untranscribed=others)


def _identity(request: Request, run: Run) -> str:
    settings: list[object] = [len(request.keep), request.method, request.adapter]
    settings += [sorted(request.given.items()), run.seed, run.processes.size]
    heard = [*request.speech, *request.keep]
    if others := request.untranscribed:
        heard += [*others.speech, *others.excluded]
        settings += [len(request.speech), len(others.speech), others.teacher_identity()]
    models = request.model, with_enhancement(request.model, request.enhance).frontend
    return job_identity(heard, request.condition, models, *settings)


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
