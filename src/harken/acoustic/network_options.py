"""How to train a network. docs/recognizers.md explains the options."""

from dataclasses import dataclass

from harken.common.options import Options, option


@dataclass(frozen=True)
class NetworkOptions(Options):
    width: int = option(192, low=1, high=8192)
    layers: int = option(5, low=0, high=100)
    dropout: float = option(0.1, low=0, high=0.95)
    epochs: int = option(20, low=1)
    batch_seconds: float = option(20.0, low=0.1)
    learning_rate: float = option(0.003, low=0)
    frontend_learning_rate: float = option(0.02, low=0)
    weight_decay: float = option(0.05, low=0)
    spec_augment: bool = True
    speed_perturbation: float = option(0.1, low=0, high=0.5)

    @property
    def speeds(self) -> tuple[float, ...]:
        change = self.speed_perturbation
        return (1 - change, 1, 1 + change) if change else (1,)


@dataclass(frozen=True)
class HybridOptions(NetworkOptions):
    width: int = option(256, low=1, high=8192)
    layers: int = option(2, low=0, high=100)
    epochs: int = option(30, low=1)
    tied_states: int = option(300, low=1, high=100_000)
    dilation: int = option(3, low=1, high=8)


@dataclass(frozen=True)
class CtcOptions(NetworkOptions):
    epochs: int = option(100, low=1)
    stride: int = option(3, low=1, high=8)


NETWORKS: dict[str, type[NetworkOptions]] = {"hybrid": HybridOptions, "ctc": CtcOptions}
