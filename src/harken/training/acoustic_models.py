"""The acoustic models that can be trained, and the decoding that suits each."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from harken.acoustic import GMM_TRAINERS, GmmOptions
from harken.acoustic.network import AcousticNetwork
from harken.acoustic.network_options import NETWORKS, HybridOptions, NetworkOptions
from harken.acoustic.scorer import SCORERS
from harken.errors import unknown

AcousticOptions: TypeAlias = GmmOptions | NetworkOptions
# A name, the `name` and options as a mapping, or the options as an object.
AcousticSpec: TypeAlias = str | Mapping[str, Any] | AcousticOptions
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


class AcousticChoice(NamedTuple):
    """What is to be trained."""

    name: str
    options: AcousticOptions
    network: type[AcousticNetwork] | None = None  # of a plug-in

    @property
    def training(self) -> str:
        """The name of harken's own model that is trained, and decoded, in the same way."""
        if self.network is None:
            return self.name
        return "hybrid" if isinstance(self.options, HybridOptions) else "ctc"


def choose_acoustic(given: AcousticSpec) -> AcousticChoice:
    if not isinstance(given, str | Mapping):
        name = name_of(given)
        return AcousticChoice(name, given, _plugin(name))
    options: dict[str, Any] = {"name": given} if isinstance(given, str) else dict(given)
    name = options.pop("name", "gmm_mono")
    return AcousticChoice(name, acoustic_options(name, **options), _plugin(name))


def acoustic_options(name: str, **options: Any) -> AcousticOptions:
    if network := _plugin(name):
        return network.options_type.parse(options)
    if name not in ACOUSTIC_MODELS:
        plugins = (own for own in SCORERS.names() if own in SCORERS.origins or own not in SCORERS)
        raise unknown("acoustic model", name, [*ACOUSTIC_MODELS, *plugins])
    return ACOUSTIC_MODELS[name].parse(options)


def name_of(options: AcousticOptions) -> str:
    for name, kind in ACOUSTIC_MODELS.items():
        if type(options) is kind:
            return name
    plugins = [
        n for n in SCORERS.origins if (own := _plugin(n)) and own.options_type is type(options)
    ]
    if len(plugins) != 1:
        raise unknown("acoustic model", options, [*ACOUSTIC_MODELS, *SCORERS.origins])
    return plugins[0]


def _plugin(name: str) -> type[AcousticNetwork] | None:
    kind = SCORERS[name] if SCORERS.has(name) else None
    return kind if kind and issubclass(kind, AcousticNetwork) else None
