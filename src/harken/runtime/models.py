"""Starting a job on a recogniser."""

from collections.abc import Iterator
from contextlib import contextmanager

from harken.common.files import PathLike, user_path
from harken.recognizer import Model, SpeechRecognizer, check_destination
from harken.recognizer.folder import BESIDE_A_MODEL, files_of
from harken.runtime.outputs import protect, writing_to
from harken.runtime.run import Device, Run, output_folder, running


@contextmanager
def running_with(
    model: Model, seed: int, device: Device | None, progress: bool, max_minutes: float | None = None
) -> Iterator[Run]:
    """Without a device, a recogniser stays where it is. One that is moved is moved back."""
    home = model.frontend.device if isinstance(model, SpeechRecognizer) else None
    try:
        with running(seed, device or home or "auto", progress, max_minutes) as run:
            yield run
    finally:
        if isinstance(model, SpeechRecognizer):
            model.to(home)


def check_model_folder(out: PathLike | None) -> None:
    """Before the work starts, refuse a place where its model could not be saved."""
    if out is not None:
        check_destination(output_folder(out))


@contextmanager
def writing_model(out: PathLike | None, overwrite: bool) -> Iterator[None]:
    """`writing_to`, for a job that ends by saving a model."""
    with writing_to(out, overwrite):
        check_model_folder(out)
        earlier = [] if out is None else files_of(user_path(out))
        protect(out, [*(own.name for own in earlier), *BESIDE_A_MODEL])
        yield
