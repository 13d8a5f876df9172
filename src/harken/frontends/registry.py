"""Front-ends by name. Each is a choice of three stages, and its own defaults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

from torch import nn

from harken.common.options import keywords_of
from harken.common.registry import Registry, require_options, require_subclass
from harken.enhance import Enhancement
from harken.frontends import filterbank, spectra
from harken.frontends.all_pole_cepstra import AllPoleCepstra
from harken.frontends.analysis import Analysis
from harken.frontends.cepstra import Dct
from harken.frontends.chain import Frontend
from harken.frontends.distortion import Measure
from harken.frontends.gsm import GsmAnalysis, GsmOptions
from harken.frontends.options import (
    FrontendOptions,
    PredictionOptions,
    ScaledLogOptions,
    ScaledPredictionOptions,
    ScaledWeightedOptions,
    WarpedOptions,
    WeightedOptions,
)
from harken.frontends.presets import PRESETS


@dataclass(frozen=True)
class Recipe:
    """A whole front-end: the classes of its stages, and the defaults of its options.

    Attributes:
        options: `FrontendOptions`, or a subclass with more.
        spectrum: From frames to their power spectrum or envelope.
        filters: From that to bands.
        cepstra: Given the options and the number of bands, it makes the stage that turns a
            `Signal` of log bands into one of `n_ceps` cepstra.
        defaults: Values in place of the options' own defaults.
        analysis: It joins framing, the spectrum and the filters.

    >>> narrow = Recipe(WeightedOptions, spectra.SwlpEnvelope, defaults={"order": 12})
    >>> narrow.is_plain_fourier
    False
    """

    options: type[FrontendOptions] = FrontendOptions
    spectrum: type[spectra.Spectrum] = spectra.FourierSpectrum
    filters: type[filterbank.Filterbank] = filterbank.MelFilterbank
    cepstra: Callable[[Any, int], nn.Module] = Dct
    defaults: dict[str, Any] = field(default_factory=dict)
    analysis: Callable[..., Analysis] = Analysis

    @property
    def is_plain_fourier(self) -> bool:
        """Whether it fits no predictor on the way."""
        return self.spectrum is spectra.FourierSpectrum and self.cepstra is Dct


# Single bins dip far below the bands that average them.
_ON_BINS = {"filter_input": "power", "range_db": 120.0}

_BUILT_IN: dict[str, Recipe] = {
    "mfcc": Recipe(),
    "logmel": Recipe(defaults={"n_mels": 40, "n_ceps": None, "deltas": 0}),
    "lp": Recipe(PredictionOptions, spectra.LpEnvelope),
    "wlp": Recipe(WeightedOptions, spectra.WlpEnvelope),
    "swlp": Recipe(WeightedOptions, spectra.SwlpEnvelope),
    "mvdr": Recipe(PredictionOptions, spectra.MvdrEnvelope, defaults={"order": 60}),
    "warped_mvdr": Recipe(
        WarpedOptions,
        spectra.WarpedMvdrEnvelope,
        filterbank.WarpedFilterbank,
        defaults={"order": 60},
    ),
    "lpcc": Recipe(
        PredictionOptions,
        filters=filterbank.SampledSpectrum,
        cepstra=partial(AllPoleCepstra, repeat_ends=False),
        defaults=_ON_BINS,
    ),
    "plp": Recipe(
        PredictionOptions,
        filters=filterbank.BarkFilterbank,
        cepstra=partial(AllPoleCepstra, compression=1 / 3),
        defaults={
            "order": 12,
            "n_mels": 19,
            "f_min": 0.0,
            "preemphasis": 0.0,
            "filter_input": "power",
        },
    ),
    "pmcc": Recipe(
        PredictionOptions,
        cepstra=partial(AllPoleCepstra, mvdr=True),
        defaults={"order": 24, "n_mels": 33, "filter_input": "power"},
    ),
    "pmvdr": Recipe(
        WarpedOptions,
        filters=filterbank.SampledSpectrum,
        cepstra=partial(AllPoleCepstra, mvdr=True, repeat_ends=False),
        defaults={"order": 24, **_ON_BINS},
    ),
}
_BUILT_IN |= {
    name: replace(_BUILT_IN[base], defaults=_BUILT_IN[base].defaults | settings)
    for name, (base, settings) in PRESETS.items()
}
_BUILT_IN["whisper"] = replace(
    _BUILT_IN["whisper"], options=ScaledLogOptions, filters=filterbank.SlaneyFilterbank
)
_BUILT_IN |= {
    name: replace(whisper, options=kind, spectrum=spectrum, defaults=whisper.defaults | settings)
    for whisper in [_BUILT_IN["whisper"]]
    for name, kind, spectrum, settings in (
        ("whisper_swlp", ScaledWeightedOptions, spectra.SwlpEnvelope, {"order": 20}),
        ("whisper_mvdr", ScaledPredictionOptions, spectra.MvdrEnvelope, {"order": 60}),
    )
}
# Those that Whisper can take its features from, by their spectrum.
WHISPER_FRONTENDS = {"fourier": "whisper", "swlp": "whisper_swlp", "mvdr": "whisper_mvdr"}

# These read a codec's parameters, so they are no differentiable function of the audio.
GSM_FRONTENDS: dict[str, Recipe] = {
    f"gsm_{name}": Recipe(
        GsmOptions, defaults={"streams": streams, "quantized": quantized}, analysis=GsmAnalysis
    )
    for name, streams, quantized in (
        ("lar", "lar", False),
        ("qlar", "lar", True),
        ("residual", "residual", False),
        ("rpe", "residual", True),
        ("sum", "sum", True),
        ("concat", "concat", True),
    )
}


def _as_recipe(thing: Any, name: str) -> Recipe:
    """An envelope or a filterbank alone takes its place in the chain of MFCCs."""
    if isinstance(thing, Recipe):
        require_options(thing.options, FrontendOptions, f"The options of {name}")
        return thing
    require_subclass(thing, (spectra.Spectrum, filterbank.Filterbank), FrontendOptions)
    stage = "spectrum" if issubclass(thing, spectra.Spectrum) else "filters"
    return Recipe(thing.options_type, **{stage: thing})


FRONTENDS = Registry("front-end", "harken.frontends", _as_recipe, _BUILT_IN, GSM_FRONTENDS)

# A front-end, its name, or the arguments of `make_frontend` by name.
FrontendSpec: TypeAlias = Frontend | str | Mapping[str, Any]


@keywords_of(WeightedOptions, WarpedOptions, GsmOptions, ScaledLogOptions)
def make_frontend(
    name: str = "mfcc",
    *,
    enhance: Enhancement = None,
    distortion: Measure | None = None,
    **options: Any,
) -> Frontend:
    """Build a front-end: a module from (batch, samples) audio to (batch, frames, dims) features.

    Args:
        name: Such as "mfcc", "swlp" or "kaldi_fbank", or a plug-in's.
        enhance: An enhancer's name, a list of names, or names mapped to their options.
        distortion: Appends the measure of coding distortion that a weighted model goes by.
        **options: Those of the signature that this front-end has. docs/frontends.md explains them.

    >>> import torch
    >>> frontend = make_frontend("swlp", order=20, enhance={"mfns": {"alpha": 2.0}})
    >>> features, lengths = frontend(torch.randn(2, 16000), torch.tensor([16000, 8000]))
    >>> features.shape, lengths
    (torch.Size([2, 98, 39]), tensor([98, 48]))
    """
    recipe = GSM_FRONTENDS.get(name) or FRONTENDS.find(name, GSM_FRONTENDS)
    parsed = recipe.options.parse(recipe.defaults | options)
    analysis = recipe.analysis(parsed, recipe.spectrum(parsed), recipe.filters(parsed))
    cepstra = recipe.cepstra(parsed, analysis.filterbank.bands) if parsed.n_ceps else None
    frontend = Frontend(name, analysis, cepstra)
    frontend.set_enhancement(enhance)
    if distortion:
        frontend.set_distortion(distortion)
    return frontend
