"""Filterbanks: what the bands are, and how much of each bin goes into them."""

from typing import Any, ClassVar

import torch
from torch import Tensor

from harken import functional as F
from harken.enhance import Bounded
from harken.enhance.tables import WithTables
from harken.errors import HarkenError
from harken.frontends.options import WARP_LIMITS, FrontendOptions

# A learned gap between two edges is within this factor of the gap that it started from.
_GAP_FACTOR = 4.0


class Filterbank(WithTables):
    """Call it for (bins, bands) weights. Subclasses place the edges and shape the filters."""

    options_type: ClassVar[type[FrontendOptions]] = FrontendOptions
    fixed_edges: Tensor
    fixed_weights: Tensor
    bin_shares: Tensor

    def __init__(self, options: Any) -> None:
        super().__init__()
        self.options, self.nyquist = options, options.sample_rate / 2
        self.sums_magnitudes: bool = options.filter_input == "magnitude"
        edges, shares = self.place_edges(), self.place_bins()
        self.register_table("fixed_edges", edges)
        self.register_table("bin_shares", shares)
        self.edges = tuple(edges.tolist())
        self.bands = len(self.edges) - 2
        self.gaps = (
            Bounded(1.0, 1 / _GAP_FACTOR, _GAP_FACTOR, self.bands + 1)
            if options.learn_edges
            else None
        )
        self.vtl_warp = Bounded(options.vtl_warp, *WARP_LIMITS) if options.learn_vtl_warp else None
        weights = self._weights(edges, shares).detach()
        self.register_table("fixed_weights", weights.T.contiguous().T)  # as kernels read them
        # With an absolute floor an empty band is a harmless constant, as torchaudio has them.
        if (empty := int((weights.sum(0) == 0).sum())) and not options.log_floor:
            raise HarkenError(
                f"n_mels={options.n_mels} leaves {empty} bands without a bin of "
                f"n_fft={options.fft_size}. Lower n_mels, or raise n_fft or f_min."
            )

    def place_edges(self) -> Tensor:
        """The centres of the bands in hertz, between two outer limits."""
        raise NotImplementedError

    def place_bins(self) -> Tensor:
        """Where the bins of the spectrum lie, as shares of the Nyquist frequency."""
        return 2 * torch.fft.rfftfreq(self.options.fft_size, dtype=torch.float64)

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        return F.triangular_filters(edges, hertz)

    def forward(self, dtype: torch.dtype) -> Tensor:
        if not (self.gaps or self.vtl_warp):
            return self.table("fixed_weights", dtype)
        tables = self.table("fixed_edges", dtype), self.table("bin_shares", dtype)
        return self._weights(*tables).to(dtype)

    def current_edges(self) -> Tensor:
        return self._moved(self.table("fixed_edges", torch.float64))

    def _moved(self, edges: Tensor) -> Tensor:
        """Learned gaps are scaled to fill the range, so the edges stay inside it and in order."""
        if not self.gaps:
            return edges
        reach = (edges.diff() * self.gaps()).cumsum(0)
        return torch.cat([edges[:1], edges[0] + reach / reach[-1] * (edges[-1] - edges[0])])

    def _weights(self, edges: Tensor, shares: Tensor) -> Tensor:
        factor = self.vtl_warp().to(shares) if self.vtl_warp else self.options.vtl_warp
        return self.shape(self._moved(edges), self.nyquist * F.vocal_tract_warp(shares, factor))


class MelFilterbank(Filterbank):
    def place_edges(self) -> Tensor:
        return F.mel_edges(self.options.n_mels, self.options.f_min, self.options.top_frequency)

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        if self.options.triangles == "mel":
            edges, hertz = F.hertz_to_mel(edges), F.hertz_to_mel(hertz)
        return F.triangular_filters(edges, hertz)


class SlaneyFilterbank(MelFilterbank):
    """Triangles of equal area on Slaney's mel scale, as librosa and Whisper have them."""

    def place_edges(self) -> Tensor:
        return F.slaney_edges(self.options.n_mels, self.options.f_min, self.options.top_frequency)

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        return super().shape(edges, hertz) * 2 / (edges[2:] - edges[:-2])


class BarkFilterbank(Filterbank):
    """Critical bands, weighted for equal loudness (Kallasjoki 2009, section 3.4)."""

    def place_edges(self) -> Tensor:
        limits = torch.tensor([self.options.f_min, self.options.top_frequency], dtype=torch.float64)
        low, high = F.hertz_to_bark(limits).tolist()
        return F.bark_to_hertz(
            torch.linspace(low, high, self.options.n_mels + 2, dtype=torch.float64)
        )

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        return F.critical_band_filters(edges[1:-1], hertz) * F.equal_loudness(edges[1:-1])


class WarpedFilterbank(Filterbank):
    """Even, half-overlapping triangles on a spectrum that is already warped (Woelfel 2004)."""

    def place_edges(self) -> Tensor:
        options = self.options
        limits = torch.tensor([options.f_min, options.top_frequency], dtype=torch.float64)
        self.alpha = options.alpha
        low, high = F.bilinear_warp(limits / self.nyquist, self.alpha).tolist()
        even = torch.linspace(low, high, options.n_mels + 2, dtype=torch.float64)
        return self.nyquist * F.bilinear_warp(even, -self.alpha)

    def place_bins(self) -> Tensor:
        return F.bilinear_warp(super().place_bins(), -self.alpha)

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        return F.triangular_filters(
            *(F.bilinear_warp(f / self.nyquist, self.alpha) for f in (edges, hertz))
        )


class SampledSpectrum(Filterbank):
    """No smoothing: the spectrum itself, read at as many points, on a warped axis if it has one."""

    def place_edges(self) -> Tensor:
        shares = torch.linspace(0, 1, self.options.fft_size // 2 + 1, dtype=torch.float64)
        centres = self.nyquist * F.bilinear_warp(shares, -getattr(self.options, "alpha", 0.0))
        return torch.cat([centres[:1] - 1, centres, centres[-1:] + 1])

    def shape(self, edges: Tensor, hertz: Tensor) -> Tensor:
        around = torch.cat([hertz[:1] - 2, hertz, hertz[-1:] + 2])
        return F.triangular_filters(around, edges[1:-1]).T
