"""The options of the front-ends. docs/frontends.md explains each."""

from dataclasses import dataclass
from typing import Any, Literal

from harken import functional as F
from harken.common.options import Options, option
from harken.errors import HarkenError

WARP_LIMITS = (0.7, 1.4)


@dataclass(frozen=True)
class FrontendOptions(Options):
    sample_rate: int = option(16000, low=1000, high=384000)
    input_scale: float = option(1.0, low=1e-9, high=1e10)
    frame_length: float = option(0.025, low=0.002, high=1)
    hop: float = option(0.01, low=0.001, high=1)
    center: bool = False
    subframes: int = option(1, low=1, high=20)
    remove_dc: bool = False
    preemphasis: float = option(0.97, low=0, high=1)
    window: F.WindowName = "hamming"
    n_fft: int | None = option(None, low=2, high=1 << 20)
    n_mels: int = option(26, low=1, high=1024)
    f_min: float = option(20.0, low=0)
    f_max: float | None = option(None, low=0)
    triangles: Literal["hertz", "mel"] = "hertz"
    filter_input: Literal["power", "magnitude"] = "magnitude"
    vtl_warp: float = option(1.0, *WARP_LIMITS)
    range_db: float = option(80.0, low=1, high=300)
    fill_silence: bool = True
    log_floor: float = option(0.0, low=0)
    decibels: bool = False
    n_ceps: int | None = option(13, low=1)
    lifter: float = option(22.0, low=0)
    log_energy: bool = False
    deltas: int = option(2, low=0, high=3)
    delta_reach: float = option(0.02, low=0.001, high=1)
    normalize: Literal["none", "mean", "mean_var"] = "mean"
    normalize_over: Literal["utterance", "sliding", "speaker"] = "utterance"
    normalize_window: float = option(3.0, low=0.01, high=600)
    learn_preemphasis: bool = False
    learn_edges: bool = False
    learn_vtl_warp: bool = False
    skip_pauses: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fft_size < self.frame_samples:
            raise HarkenError(
                f"n_fft={self.n_fft} is shorter than frame_length={self.frame_length}, which is "
                f"{self.frame_samples} samples. Raise n_fft, or leave it unset."
            )
        if not self.f_min < self.top_frequency <= self.sample_rate / 2:
            raise HarkenError(
                f"f_min={self.f_min:g} must be below f_max={self.top_frequency:g}, which may be "
                f"at most half of sample_rate={self.sample_rate}."
            )
        if self.n_ceps is not None and self.n_ceps > self.n_mels:
            raise HarkenError(f"n_ceps={self.n_ceps} cannot exceed n_mels={self.n_mels}.")
        if self.hop_samples % self.subframes:
            raise HarkenError(
                f"subframes={self.subframes} must divide hop={self.hop}, which is "
                f"{self.hop_samples} samples."
            )

    @property
    def frame_samples(self) -> int:
        return round(self.frame_length * self.sample_rate)

    @property
    def hop_samples(self) -> int:
        return round(self.hop * self.sample_rate)

    @property
    def hop_seconds(self) -> float:
        """The true step between frames: `hop`, rounded to whole samples."""
        return self.hop_samples / self.sample_rate

    @property
    def framing(self) -> dict[str, Any]:
        """The options that another front-end must share to give the same frames."""
        names = ("sample_rate", "frame_length", "hop", "center", "subframes")
        return {name: getattr(self, name) for name in names}

    @property
    def span_samples(self) -> int:
        """How much audio one frame of features sees, with all its subframes."""
        return self.frame_samples + self.hop_samples - self.hop_samples // self.subframes

    @property
    def fft_size(self) -> int:
        return self.n_fft or 1 << (self.frame_samples - 1).bit_length()

    @property
    def top_frequency(self) -> float:
        return self.sample_rate / 2 if self.f_max is None else self.f_max

    def frames(self, seconds: float) -> int:
        return max(1, round(seconds / self.hop))


@dataclass(frozen=True)
class PredictionOptions(FrontendOptions):
    order: int = option(20, low=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order >= self.frame_samples:
            raise HarkenError(
                f"order={self.order} must be below the {self.frame_samples} samples of "
                f"frame_length={self.frame_length}. Lower order or raise frame_length."
            )


@dataclass(frozen=True)
class WeightedOptions(PredictionOptions):
    ste_window: float = option(16.0, low=1)
    learn_ste_window: bool = False


@dataclass(frozen=True)
class WarpedOptions(PredictionOptions):
    all_pass: float | None = option(None, low=-0.9, high=0.9)

    @property
    def alpha(self) -> float:
        return F.mel_like_alpha(self.sample_rate) if self.all_pass is None else self.all_pass


@dataclass(frozen=True)
class ScaledLogOptions(FrontendOptions):
    log_scale: float = option(1.0, low=1e-6, high=1e6)
    log_offset: float = option(0.0, low=-1e6, high=1e6)


@dataclass(frozen=True)
class ScaledPredictionOptions(PredictionOptions, ScaledLogOptions):
    pass


@dataclass(frozen=True)
class ScaledWeightedOptions(WeightedOptions, ScaledLogOptions):
    pass
