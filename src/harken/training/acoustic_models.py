"""The acoustic models that can be trained, and the decoding that suits each."""

from typing import Any, TypeAlias

from harken.acoustic import GMM_TRAINERS, GmmOptions
from harken.errors import unknown
from harken.training.networks.options import NETWORKS, NetworkOptions

AcousticOptions: TypeAlias = GmmOptions | NetworkOptions
ACOUSTIC_MODELS: dict[str, Any] = {
    **{name: trainer.options_type for name, trainer in GMM_TRAINERS.items()},
    **NETWORKS,
}
# Chosen on held-out AN4 speakers.
SUITED_DECODING: dict[str, dict[str, float]] = {
    "gmm_mono": {"lm_weight": 10.0, "duration_weight": 2.0, "beam": 200.0},
    "gmm_tri": {"lm_weight": 14.0, "duration_weight": 2.0, "beam": 200.0},
    "gmm_sat": {"lm_weight": 14.0, "word_penalty": 0.0, "duration_weight": 3.0, "beam": 200.0},
    "hybrid": {"lm_weight": 5.0, "beam": 80.0},
    "ctc": {"lm_weight": 0.6, "word_penalty": -1.5, "beam": 20.0},
}


def acoustic_options(name: str, **options: Any) -> AcousticOptions:
    if name not in ACOUSTIC_MODELS:
        raise unknown("acoustic model", name, ACOUSTIC_MODELS)
    return ACOUSTIC_MODELS[name].parse(options)


def name_of(options: AcousticOptions) -> str:
    for name, kind in ACOUSTIC_MODELS.items():
        if type(options) is kind:
            return name
    raise unknown("acoustic model", options, ACOUSTIC_MODELS)
