import os
from importlib.util import find_spec
from uuid import uuid4

import pytest
import torch
from hydra.core.config_store import ConfigStore

# Triton reads this when it is imported. Its interpreter then runs the GPU's kernels on the CPU.
if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"

collect_ignore = [] if find_spec("triton") else ["src/harken/kernels/gpu", "tests/gpu"]


@pytest.fixture(autouse=True)
def _examples_start_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _the_users_cache_is_left_alone(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("HARKEN_CACHE", str(tmp_path_factory.getbasetemp() / f"cache-{uuid4().hex}"))


@pytest.fixture(autouse=True)
def _plugins_are_forgotten():
    # Late, because Triton must first see the variable above.
    from harken.acoustic.scorer import SCORERS
    from harken.cli.configs import ENTRY_POINTS
    from harken.enhance import ENHANCERS
    from harken.frontends import FRONTENDS
    from harken.recognizer import OBJECTIVES
    from harken.recognizer.base import RECOGNIZERS

    registries = (FRONTENDS, ENHANCERS, OBJECTIVES, SCORERS, RECOGNIZERS)
    earlier = [(dict(own), dict(own.origins), dict(own.given)) for own in registries]
    yield
    for registry, (stages, origins, given) in zip(registries, earlier, strict=True):
        for name in registry.origins.keys() - stages.keys():
            del registry[name]
        registry.origins, registry.given = origins, given
    for group in ENTRY_POINTS:
        ConfigStore.instance().repo.pop(group, None)
