"""Front-ends by name."""

from typing import Any

from harken.enhance import Enhancement
from harken.errors import unknown
from harken.frontends import spectra
from harken.frontends.chain import Frontend
from harken.frontends.options import (
    FrontendOptions,
    LogMelOptions,
    MvdrOptions,
    PredictionOptions,
    WeightedOptions,
)

FRONTENDS: dict[str, tuple[type[FrontendOptions], type[spectra.Spectrum]]] = {
    "mfcc": (FrontendOptions, spectra.FourierSpectrum),
    "logmel": (LogMelOptions, spectra.FourierSpectrum),
    "lp": (PredictionOptions, spectra.LpEnvelope),
    "wlp": (WeightedOptions, spectra.WlpEnvelope),
    "swlp": (WeightedOptions, spectra.SwlpEnvelope),
    "mvdr": (MvdrOptions, spectra.MvdrEnvelope),
}


def make_frontend(name: str = "mfcc", *, enhance: Enhancement = None, **options: Any) -> Frontend:
    """Build a front-end. `enhance` names enhancers, or maps their names to their options.

    >>> import torch
    >>> frontend = make_frontend("swlp", order=20, enhance={"mfns": {"alpha": 2.0}})
    >>> features, lengths = frontend(torch.randn(2, 16000), torch.tensor([16000, 8000]))
    >>> features.shape, lengths
    (torch.Size([2, 98, 39]), tensor([98, 48]))
    """
    if name not in FRONTENDS:
        raise unknown("front-end", name, FRONTENDS)
    options_type, spectrum_type = FRONTENDS[name]
    parsed = options_type.parse(options)
    frontend = Frontend(name, parsed, spectrum_type(parsed))
    frontend.set_enhancement(enhance)
    return frontend
