"""`harken.export`: a model, or part of one, in a form that runs without harken."""

from pathlib import Path
from typing import Any, Literal

from harken.common.files import PathLike
from harken.common.options import checked
from harken.data import Speech
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import AudioEnhancer
from harken.inference import onnx_files
from harken.inference.frontends import FrontendSource
from harken.inference.network_files import export_network

ExportFormat = Literal["onnx", "transformers", "ctranslate2"]


def export(
    model: FrontendSource | AudioEnhancer,
    out: PathLike,
    *,
    format: ExportFormat = "onnx",
    features: bool = False,
    enhance: Enhancement = None,
    drop_frontend: bool = False,
    speech: Speech | None = None,
    overwrite: bool = False,
) -> Path:
    """Write an enhancer, a front-end or a network for another library, as `harken export` does.

    What is written is first run by that library, and checked against harken.

    Args:
        model: A tuned or adapted folder, or a recogniser. For ONNX also an enhancer, or a front-end
            as `extract` takes it.
        out: The file to write for ONNX, and otherwise the folder.
        format: "onnx" is the enhancer or the front-end. Its input "wave" is (1, samples) float32
            audio of any length, at the rate in the file's metadata. "transformers" is the network
            with its adapter merged in, and "ctranslate2" is a Whisper for faster-whisper.
        features: For ONNX. False gives (1, samples) "enhanced" audio. True gives the
            (1, frames, dims) "features" of the whole front-end.
        enhance: For ONNX, untuned enhancers in place of the model's own.
        drop_frontend: Write a network although the other library cannot reproduce its front-end.
        speech: What a network decodes in the check. By default that is synthetic speech.
        overwrite: As in `harken.train`.

    >>> import onnxruntime, torch
    >>> session = onnxruntime.InferenceSession(export("logmel", "logmel.onnx", features=True))
    >>> session.run(None, {"wave": torch.randn(1, 16000).numpy()})[0].shape
    (1, 98, 40)
    """
    if checked("format", format, ExportFormat) == "onnx":
        if drop_frontend or speech is not None:
            raise HarkenError("drop_frontend and input are for format=transformers or ctranslate2.")
        return onnx_files.export(
            model, out, features=features, enhance=enhance, overwrite=overwrite
        )
    if features or enhance is not None:
        raise HarkenError(f"features and enhance are for format=onnx, not format={format}.")
    network: Any = model
    return export_network(
        network, out, format, checked("drop_frontend", drop_frontend, bool), speech, overwrite
    )
