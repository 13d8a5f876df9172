"""Stages that model a frame's spectrum, and read the model out through a filterbank."""

from collections.abc import Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance import Bounded
from harken.frontends.options import (
    FrontendOptions,
    PredictionOptions,
    WarpedOptions,
    WeightedOptions,
)

Model = tuple[Tensor, ...]


class Spectrum(nn.Module):
    """An envelope: from windowed (..., samples) frames to their (..., n_fft // 2 + 1) powers.

    A subclass defines `power`, which gets what `fit` gave: by default the frames, in a tuple.

    Args:
        options: The front-end's, of the class that `options_type` names.

    >>> import harken
    >>> class Periodogram(Spectrum):
    ...     def power(self, model):
    ...         return torch.fft.rfft(model[0], self.n_fft).abs().square()
    >>> Periodogram(FrontendOptions())(torch.randn(98, 400)).shape
    torch.Size([98, 257])
    """

    options_type: ClassVar[type[FrontendOptions]] = FrontendOptions
    # The options on which `fit` depends, if they are known.
    fit_options: ClassVar[tuple[str, ...] | None] = None

    def __init_subclass__(cls) -> None:
        """Someone else's subclass inherits no short cut that would pass over its own methods."""
        if cls.__module__ == __name__:
            return
        if {"power", "shape"} & vars(cls).keys() and "bands" not in vars(cls):
            cls.bands = Spectrum.bands  # type: ignore[method-assign]
        if not {"fit_options", "fit_together"} & vars(cls).keys():
            cls.fit_options = None
            cls.fit_together = vars(Spectrum)["fit_together"]  # type: ignore[method-assign]

    def __init__(self, options: Any) -> None:
        super().__init__()
        self.options = options
        self.n_fft: int = options.fft_size

    def fit(self, frames: Tensor) -> Model:
        return (frames,)

    def power(self, model: Model) -> Tensor:
        raise NotImplementedError

    def bands(self, model: Model, filters: Tensor, magnitudes: bool) -> Tensor:
        return F.filter_spectrum(self.power(model), filters, magnitudes)

    def forward(self, frames: Tensor) -> Tensor:
        return self.power(self.fit(frames))

    @classmethod
    def fit_together(cls, variants: Sequence["Spectrum"], frames: Tensor) -> list[Model]:
        """Each variant's model, fitted once for all that agree on `fit_options`."""
        if cls.fit_options is None:
            return [variant.fit(frames) for variant in variants]
        keys = [tuple(getattr(v.options, name) for name in cls.fit_options) for v in variants]
        models = {key: v.fit(frames) for key, v in dict(zip(keys, variants, strict=True)).items()}
        return [models[key] for key in keys]


class FourierSpectrum(Spectrum):
    fit_options = ()

    def power(self, model: Model) -> Tensor:
        return F.power_spectrum(model[0], self.n_fft)

    def bands(self, model: Model, filters: Tensor, magnitudes: bool) -> Tensor:
        return F.fourier_bands(model[0], self.n_fft, filters, magnitudes)


class LpEnvelope(Spectrum):
    """The model is a predictor, and a (..., 1) level by which its envelope is scaled."""

    options_type: ClassVar[type[FrontendOptions]] = PredictionOptions
    fit_options: ClassVar[tuple[str, ...]] = ("order",)
    mvdr = False

    def correlate(self, frames: Tensor, order: int) -> tuple[Tensor, Tensor | None]:
        """Autocorrelations, and a level if the residual energy is not to be used."""
        return F.autocorrelation(frames, order), None

    def fit(self, frames: Tensor) -> Model:
        r, level = self.correlate(frames, self.options.order)
        return _model(frames, *F.levinson(r), level)

    def power(self, model: Model) -> Tensor:
        return model[1] * self.shape(model[0])

    def shape(self, a: Tensor) -> Tensor:
        return F.mvdr_shape(a, self.n_fft) if self.mvdr else F.all_pole_spectrum(a, self.n_fft)

    def bands(self, model: Model, filters: Tensor, magnitudes: bool) -> Tensor:
        bands, _ = F.envelope_bands(model[0], self.n_fft, filters, magnitudes, self.mvdr)
        return bands * F.safe_sqrt(model[1])

    @classmethod
    def fit_together(cls, variants: Sequence[Any], frames: Tensor) -> list[Model]:
        """One Levinson pass yields every order."""
        others = {tuple(getattr(v.options, name) for name in cls.fit_options[1:]) for v in variants}
        if len(others) > 1:
            return super().fit_together(variants, frames)
        orders = sorted({variant.options.order for variant in variants})
        r, level = variants[0].correlate(frames, orders[-1])
        found = dict(zip(orders, F.levinson_orders(r, orders), strict=True))
        return [_model(frames, *found[variant.options.order], level) for variant in variants]


class MvdrEnvelope(LpEnvelope):
    mvdr = True


class WarpedMvdrEnvelope(LpEnvelope):
    """MVDR on a bilinear axis, scaled to the highest Fourier peak (Woelfel 2004, section 2.1)."""

    options_type = WarpedOptions
    fit_options = ("order", "all_pass", "n_fft")
    mvdr = True
    cosines: Tensor

    def __init__(self, options: Any) -> None:
        super().__init__(options)
        # Twice the usual transform leaves room for the all-pass chain's long response.
        shares, alpha = torch.linspace(0, 1, self.n_fft + 1, dtype=torch.float64), options.alpha
        cosines = F.inverse_dft_matrix(F.bilinear_warp(shares, alpha), options.frame_samples)
        weighted = cosines * F.bilinear_slope(shares, alpha)[:, None]
        self.register_buffer("cosines", weighted, persistent=False)

    def correlate(self, frames: Tensor, order: int) -> tuple[Tensor, Tensor]:
        power = F.power_spectrum(frames, 2 * self.n_fft)
        r = power.double() @ self.cosines[:, : order + 1].double()
        return r, power[..., ::2].amax(-1, keepdim=True)

    def power(self, model: Model) -> Tensor:
        shape = self.shape(model[0])
        return shape / shape.amax(-1, keepdim=True) * model[1]

    bands = Spectrum.bands


class WlpEnvelope(Spectrum):
    """The weighted error is no measure of level, so the envelope takes the frame's own power."""

    options_type = WeightedOptions
    fit_options = ("order", "ste_window")
    predict = staticmethod(F.wlp)

    def __init__(self, options: Any) -> None:
        super().__init__(options)
        longest = max(options.frame_samples, 2 * options.ste_window)
        self.ste_window = (
            Bounded(options.ste_window, 1, longest) if options.learn_ste_window else None
        )

    def fit(self, frames: Tensor) -> Model:
        window = self.ste_window() if self.ste_window else self.options.ste_window
        a, _ = self.predict(frames, self.options.order, window)
        return a, F.frame_energy(frames)

    def power(self, model: Model) -> Tensor:
        shape = F.all_pole_spectrum(model[0], self.n_fft)
        return shape * (model[1] / shape.mean(-1, keepdim=True))

    def bands(self, model: Model, filters: Tensor, magnitudes: bool) -> Tensor:
        bands, mean = F.envelope_bands(model[0], self.n_fft, filters, magnitudes)
        return bands * (F.safe_sqrt(model[1]) * mean.rsqrt())


class SwlpEnvelope(WlpEnvelope):
    predict = staticmethod(F.swlp)


def _model(frames: Tensor, a: Tensor, error: Tensor, level: Tensor | None) -> Model:
    return a.to(frames.dtype), error[..., None].to(frames.dtype) if level is None else level
