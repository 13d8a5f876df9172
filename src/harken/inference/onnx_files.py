"""Enhancers and front-ends as ONNX files, which run without harken and without torch."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from harken import functional as F
from harken.common.extras import require
from harken.common.files import PathLike, user_path, write_file
from harken.common.options import checked
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import FRONTENDS, AudioEnhancer, Frontend, run_stages
from harken.inference.frontends import FrontendSource, enhancer_of, frontend_of
from harken.inference.onnx_digest import protect_earlier_file, signed
from harken.runtime import write_once
from harken.runtime.outputs import in_main_process, locked

_ENHANCERS = ("mask", "share")
_FRONTENDS = [
    name
    for name, own in FRONTENDS.items()
    if own.is_plain_fourier and name not in FRONTENDS.origins
]
_MOST_ERROR_DB = -50


def export(
    model: FrontendSource | AudioEnhancer,
    out: PathLike,
    *,
    features: bool = False,
    enhance: Enhancement = None,
    overwrite: bool = False,
) -> Path:
    """The file is checked against torch under ONNX Runtime before it is written."""
    if (path := user_path(out)).is_dir():
        raise HarkenError(f"out={path} is a folder. Name the file, as in out=enhancer.onnx.")
    graph: _Features | _Audio
    if features:
        graph = _Features(
            frontend_of(model.frontend if isinstance(model, AudioEnhancer) else model, enhance)
        )
        notes = {}
    else:
        enhancer = enhancer_of(model, enhance)
        graph, notes = _Audio(enhancer.frontend), {"caution": enhancer.caution}
    with locked(path.with_name(f".{path.name}.lock"), path):
        if not checked("overwrite", overwrite, bool):
            in_main_process(lambda: protect_earlier_file(path))
        content = _convert(graph.cpu().float().requires_grad_(False).eval(), notes)
        _compare(graph, content)
        write_once(path, lambda own: write_file(own, content))
    return path


class _Audio(nn.Module):
    output = "enhanced"

    def __init__(self, frontend: Frontend) -> None:
        super().__init__()
        _refuse_enhancers([n for n, own in frontend.enhancers.items() if own.domain != "features"])
        self.frontend = frontend

    def forward(self, wave: Tensor) -> Tensor:
        lengths = torch.full((1,), wave.shape[1])
        return run_stages(self.frontend.audio_stages(), F.Signal(wave, lengths)).values

    def expected(self, wave: Tensor) -> Tensor:
        return self.frontend.enhance_audio(wave)


class _Features(nn.Module):
    output = "features"

    def __init__(self, frontend: Frontend) -> None:
        super().__init__()
        _refuse_enhancers(list(frontend.enhancers))
        if frontend.name not in _FRONTENDS or frontend.distortion:
            what = f"{frontend.name} with a distortion" if frontend.distortion else frontend.name
            raise HarkenError(f"{what} cannot be exported. These can: {', '.join(_FRONTENDS)}.")
        self.frontend = frontend

    def forward(self, wave: Tensor) -> Tensor:
        # With padding there is always a frame to work on, however short the audio.
        padded = pad(wave, (0, 4 * self.frontend.options.span_samples))
        signal = run_stages(
            self.frontend.stages(), F.Signal(padded, torch.full((1,), wave.shape[1]))
        )
        return signal.values[F.length_mask(signal.lengths, signal.values.shape[1])][None]

    def expected(self, wave: Tensor) -> Tensor:
        return self.frontend(wave)[0]


def _refuse_enhancers(names: list[str]) -> None:
    if others := [name for name in names if name not in _ENHANCERS]:
        raise HarkenError(
            f"{', '.join(others)} cannot be exported: only {' and '.join(_ENHANCERS)} can. Use "
            "`harken enhance` or harken.load_enhancer, or tune again without enhance=."
        )


def _convert(graph: _Features | _Audio, notes: dict[str, str]) -> bytes:
    require("onnxscript", "onnx")
    rate = graph.frontend.sample_rate
    with F.portable_forms(), F.fused_kernels(False), _exporter():
        program = torch.onnx.export(
            graph,
            (torch.zeros(1, 3 * rate + 7),),
            input_names=["wave"],
            output_names=[graph.output],
            dynamic_shapes=({1: torch.export.Dim.DYNAMIC},),
            dynamo=True,
            verbose=False,
        )
    assert program
    for node in program.model.graph.all_nodes():  # these hold the paths of harken's source
        node.metadata_props.clear()
    program.model.metadata_props.update(notes, sample_rate=str(rate))
    return signed(program.model_proto)


def _compare(graph: _Features | _Audio, content: bytes) -> None:
    session = require("onnxruntime", "onnx").InferenceSession(
        content, providers=["CPUExecutionProvider"]
    )
    time = torch.arange(graph.frontend.sample_rate + 123)[None]
    noise = torch.randn(time.shape, generator=torch.Generator().manual_seed(0))
    wave = 0.1 * (time / 600).sin().relu() * (time / 20 % 1 - 0.5) + 0.01 * noise
    found, expected = (
        torch.from_numpy(session.run(None, {"wave": wave.numpy()})[0]),
        graph.expected(wave),
    )
    if found.shape != expected.shape or not (found - expected).norm() <= expected.norm() * 10 ** (
        _MOST_ERROR_DB / 20
    ):
        raise HarkenError("The ONNX graph does not give what torch gives, so it was not written.")


@contextmanager
def _exporter() -> Iterator[None]:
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
        raise HarkenError(
            f"torch {torch.__version__} cannot export this to ONNX. Upgrade it: 2.14 can."
        ) from error
    finally:
        logging.disable(earlier)
