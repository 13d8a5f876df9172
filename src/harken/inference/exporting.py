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
    stream: bool = False,
    chunk: float | None = None,
    sample_rate: int | None = None,
    drop_frontend: bool = False,
    speech: Speech | None = None,
    overwrite: bool = False,
) -> Path:
    """Write an enhancer, a front-end or a network for another library, as `harken export` does.

    What is written is first run by that library, and checked against harken.

    Args:
        model: A tuned or adapted folder, or a recogniser. For ONNX also an enhancer, or a front-end
            as `extract` takes it.
        out: The file to write for ONNX, and otherwise the folder. NAME.onnx gets a script
            run_NAME.py beside it, which needs only NumPy and ONNX Runtime.
        format: "onnx" is the enhancer or the front-end. Its input "wave" is (1, samples) float32
            audio of any length, at the rate in the file's metadata. "transformers" is the network
            with its adapter merged in, and "ctranslate2" is a Whisper for faster-whisper.
        features: For ONNX. False gives (1, samples) "enhanced" audio. True gives the
            (1, frames, dims) "features" of the whole front-end.
        enhance: For ONNX, untuned enhancers in place of the model's own.
        stream: For ONNX, an enhancer that takes one chunk of "wave" and a "state", and gives
            "enhanced" and "next_state". The metadata has the `chunk` and the `delay` in samples.
        chunk: Its length in seconds, by default 0.02. It is rounded down to the enhancer's frames.
        sample_rate: For ONNX, that of the audio that the file takes. None is the model's own.
        drop_frontend: Write a network although the other library cannot reproduce its front-end.
        speech: What a network decodes in the check. By default that is synthetic speech.
        overwrite: As in `harken.train`.

    >>> import onnxruntime, torch
    >>> session = onnxruntime.InferenceSession(export("logmel", "logmel.onnx", features=True))
    >>> session.run(None, {"wave": torch.randn(1, 16000).numpy()})[0].shape
    (1, 98, 40)
    """
    for_onnx: dict[str, Any] = {"features": features, "enhance": enhance}
    for_onnx |= {"stream": stream, "chunk": chunk, "sample_rate": sample_rate}
    if checked("format", format, ExportFormat) == "onnx":
        if drop_frontend or speech is not None:
            raise HarkenError("drop_frontend and input are for format=transformers or ctranslate2.")
        return onnx_files.export(model, out, **for_onnx, overwrite=overwrite)
    if unused := [name for name, value in for_onnx.items() if value not in (None, False)]:
        raise HarkenError(f"{unused[0]} is for format=onnx, not format={format}.")
    network: Any = model
    return export_network(
        network, out, format, checked("drop_frontend", drop_frontend, bool), speech, overwrite
    )
