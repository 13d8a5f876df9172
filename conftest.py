import os
from importlib.util import find_spec

import pytest
import torch

# Triton reads this when it is imported. Its interpreter then runs the GPU's kernels on the CPU.
if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"

collect_ignore = [] if find_spec("triton") else ["src/harken/kernels/gpu", "tests/gpu"]


@pytest.fixture(autouse=True)
def _examples_start_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
