"""Running several stages as one kernel, on a CPU.

Only harken's own stages are fused, and only those that nobody listens to.
"""

from typing import TypeVar, cast

from torch import Tensor, nn

from harken import functional as F
from harken.frontends import spectra
from harken.frontends.cepstra import Dct, Deltas, Lifter, Log
from harken.frontends.framing import Framing
from harken.frontends.normalize import Normalize
from harken.frontends.options import ScaledLogOptions

_Stage = TypeVar("_Stage", bound=nn.Module)
_METHODS: dict[type, str] = {
    spectra.FourierSpectrum: "fourier",
    spectra.LpEnvelope: "lp",
    spectra.MvdrEnvelope: "mvdr",
    spectra.WlpEnvelope: "wlp",
    spectra.SwlpEnvelope: "swlp",
}


def fused_bands(
    wave: Tensor,
    lengths: Tensor,
    framing: Framing,
    spectrum: spectra.Spectrum,
    filters: Tensor,
    magnitudes: bool,
) -> Tensor | None:
    options, method = spectrum.options, _METHODS.get(type(spectrum))
    if not (method and wave.is_cpu and _is_plain(framing, Framing)) or framing.preemphasis:
        return None
    order, ste_window = getattr(options, "order", 0), getattr(options, "ste_window", 0)
    if getattr(spectrum, "ste_window", None) or ste_window % 1:
        return None
    window = framing.table("window", wave.dtype)
    cutting = window, framing.hop, framing.options.preemphasis, framing.options.remove_dc
    model = method, order, int(ste_window)
    return F.fused_analysis(wave, lengths, cutting, model, spectrum.n_fft, filters, magnitudes)


def fused_features(stages: list[nn.Module], signal: F.Signal) -> tuple[F.Signal, int]:
    """The signal after as many of the stages as can be fused, and their number.

    If there are any, its padding is zeros.
    """
    rest = list(stages)

    def take(kind: type[_Stage]) -> _Stage | None:
        return cast(_Stage, rest.pop(0)) if rest and _is_plain(rest[0], kind) else None

    if not (signal.values.is_cpu and (log := take(Log)) and (dct := take(Dct))):
        return signal, 0
    if (options := log.options).decibels or isinstance(options, ScaledLogOptions):
        return signal, 0
    matrix = dct.table("matrix", signal.values.dtype)
    if lifter := take(Lifter):
        matrix = matrix * lifter.table("weights", matrix.dtype)
    slopes = (deltas.orders, deltas.reach) if (deltas := take(Deltas)) else (0, 1)
    is_mean = options.normalize == "mean" and options.normalize_over == "utterance"
    centred = is_mean and signal.speech is None and bool(take(Normalize))
    floors = options.range_db, options.log_floor
    values = F.fused_cepstra(signal.values, signal.lengths, matrix, floors, *slopes, centred)
    return (signal, 0) if values is None else (signal.with_values(values), len(stages) - len(rest))


def _is_plain(stage: nn.Module, kind: type) -> bool:
    hooked = stage._forward_hooks or stage._forward_pre_hooks or stage._backward_hooks
    return type(stage) is kind and not (hooked or stage._backward_pre_hooks)
