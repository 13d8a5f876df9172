"""Enhancers and front-ends as ONNX files, which run without harken and without torch."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.common.extras import require
from harken.common.files import PathLike, user_path, write_file
from harken.common.options import checked
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import AudioEnhancer, Frontend
from harken.inference.frontends import FrontendSource, enhancer_of, frontend_of
from harken.inference.onnx_digest import protect_earlier_file, signed
from harken.inference.onnx_graphs import AudioGraph, FeatureGraph, Graph, StreamGraph
from harken.inference.onnx_scripts import protect_earlier_script, write_script
from harken.runtime import write_once
from harken.runtime.outputs import in_main_process, locked

_MOST_ERROR_DB, _MOST_STREAM_ERROR_DB = -50, -60
M = TypeVar("M", bound=nn.Module)


def export(
    model: FrontendSource | AudioEnhancer,
    out: PathLike,
    *,
    features: bool = False,
    enhance: Enhancement = None,
    stream: bool = False,
    chunk: float | None = None,
    sample_rate: int | None = None,
    overwrite: bool = False,
) -> Path:
    """The file is checked against torch under ONNX Runtime before it is written."""
    if (path := user_path(out)).is_dir():
        raise HarkenError(f"out={path} is a folder. Name the file, as in out=enhancer.onnx.")
    rate = checked("sample_rate", sample_rate, int | None, low=4000, high=192_000)
    chunk = checked("chunk", chunk, float | None, low=0.001, high=10)
    if checked("stream", stream, bool) and features:
        raise HarkenError("stream=true is for enhancers. Features cannot be exported as a stream.")
    if chunk and not stream:
        raise HarkenError("chunk= needs stream=true.")
    graph: Graph
    if features:
        source = model.frontend if isinstance(model, AudioEnhancer) else model
        graph = FeatureGraph(_frozen(frontend_of(source, enhance)), rate)
    else:
        enhancer = _frozen(enhancer_of(model, enhance))
        graph = StreamGraph(enhancer, rate, chunk) if stream else AudioGraph(enhancer, rate)
    with locked(path.with_name(f".{path.name}.lock"), path):
        if not checked("overwrite", overwrite, bool):
            in_main_process(lambda: protect_earlier_file(path))
            in_main_process(lambda: protect_earlier_script(path))
        if "denoiser" in graph.frontend.enhancers:
            own: Any = graph.frontend.enhancers["denoiser"]
            own.fix_for_export(_test_audio(graph.frontend.sample_rate)[0])
        expected = graph.expected(wave := _test_audio(graph.rate))
        content = _convert(graph.eval())
        _compare(graph, content, wave, expected)
        write_once(path, lambda own: write_file(own, content))
        write_once(path, write_script)
    return path


def _frozen(module: M) -> M:
    return module.cpu().float().requires_grad_(False).eval()


def _convert(graph: Graph) -> bytes:
    require("onnxscript", "onnx")
    any_length = None if isinstance(graph, StreamGraph) else ({1: torch.export.Dim.DYNAMIC},)
    with F.portable_forms(), F.fused_kernels(False), torch.no_grad(), _exporter(graph.frontend):
        program = torch.onnx.export(
            graph,
            graph.example(),
            input_names=graph.inputs,
            output_names=graph.outputs,
            dynamic_shapes=any_length,
            dynamo=True,
            verbose=False,
        )
    assert program
    for node in program.model.graph.all_nodes():  # these hold the paths of harken's source
        node.metadata_props.clear()
    program.model.metadata_props.update({key: str(own) for key, own in graph.notes.items()})
    return signed(program.model_proto)


def _test_audio(rate: int) -> Tensor:
    time = torch.arange(rate + 123)[None] * (16000 / rate)
    noise = torch.randn(time.shape, generator=torch.Generator().manual_seed(0))
    return 0.1 * (time / 600).sin().relu() * (time / 20 % 1 - 0.5) + 0.01 * noise


def _compare(graph: Graph, content: bytes, wave: Tensor, expected: Tensor) -> None:
    runtime = require("onnxruntime", "onnx")
    (options := runtime.SessionOptions()).log_severity_level = 4
    try:
        session = runtime.InferenceSession(content, options, ["CPUExecutionProvider"])
        found = graph.found(session, wave)
    except Exception as error:  # its errors have no common class
        raise HarkenError(f"ONNX Runtime cannot run the graph: {_first_line(error)}") from error
    decibels = _MOST_STREAM_ERROR_DB if isinstance(graph, StreamGraph) else _MOST_ERROR_DB
    most = 10 ** (decibels / 20) * expected.norm()
    if found.shape != expected.shape or not (found - expected).norm() <= most:
        raise HarkenError("The ONNX graph does not give what torch gives, so it was not written.")


def _first_line(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return str(error).strip().partition("\n")[0][:300]


@contextmanager
def _exporter(frontend: Frontend) -> Iterator[None]:
    """Without its reports of each step, its deprecations and its pages of errors."""
    earlier = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
        ):
            yield
    except torch.onnx.OnnxExporterError as error:
        parts = ", ".join(frontend.enhancers) or frontend.name
        raise HarkenError(
            f"torch {torch.__version__} cannot export {parts} to ONNX. harken's own stages need "
            "torch 2.14, and code of your own must not branch on the audio's values or length. "
            f"The exporter says: {_first_line(error)}"
        ) from error
    finally:
        logging.disable(earlier)
