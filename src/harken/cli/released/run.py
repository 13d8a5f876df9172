"""`Run`, as it starts from a config."""

import random
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import torch

from harken import runtime
from harken.cli.configs import Config
from harken.cli.jobs import processes_of
from harken.cli.settings import run_keywords
from harken.runtime.run import in_process_group

if TYPE_CHECKING:
    import lightning


class Run(runtime.Run):
    @classmethod
    def start(cls, config: Config) -> "Run":
        with (
            in_process_group(processes_of(config), config.get("nodes", 1)),
            runtime.running(**run_keywords(config)) as run,
        ):
            started = cls(**vars(run))
        for seeder in (random.seed, np.random.seed, torch.manual_seed):
            seeder(started.seed)
        return started

    def trainer(
        self, label: str, epochs: int = 1, callbacks: Sequence["lightning.Callback"] = ()
    ) -> "lightning.Trainer":
        from harken.runtime.lightning_loop import make_trainer

        return make_trainer(self, label, epochs, callbacks)
