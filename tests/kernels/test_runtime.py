import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from harken import functional as F
from harken.kernels.threads import run_rows


@pytest.fixture
def set_threads():
    before = torch.get_num_threads()
    yield torch.set_num_threads
    torch.set_num_threads(before)


@pytest.mark.parametrize("threads", [1, 3])
def test_rows_are_shared_among_as_many_threads_as_torch_uses(set_threads, threads):
    set_threads(threads)
    shares, everyone = [], threading.Barrier(threads, timeout=20)

    def loop(start, stop):
        everyone.wait()
        shares.append(range(start, stop))

    run_rows(loop, 10)
    assert len(shares) == threads
    assert sorted(row for share in shares for row in share) == list(range(10))


def test_a_failure_in_any_share_reaches_the_caller(set_threads):
    set_threads(2)
    with pytest.raises(ZeroDivisionError):
        run_rows(lambda start, stop: 1 / (stop - 10), 10)


def test_results_do_not_depend_on_threads(set_threads):
    frames = torch.randn(37, 80)
    set_threads(1)
    expected = F.swlp(frames, 8, 4)[0]
    set_threads(3)
    with ThreadPoolExecutor(4) as callers:
        for a, _ in callers.map(lambda _: F.swlp(frames, 8, 4), range(8)):
            assert torch.equal(a, expected)


def predict(frames):
    return F.swlp(frames, 8, 4)[0]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_loader_workers_do_not_deadlock(set_threads):
    set_threads(2)
    items = list(torch.randn(4, 20, 80))
    expected = [predict(frames) for frames in items]
    loader = torch.utils.data.DataLoader(
        items,
        batch_size=None,
        collate_fn=predict,
        num_workers=2,
        timeout=60,
        multiprocessing_context="fork",
        worker_init_fn=lambda _: torch.set_num_threads(2),
    )
    assert torch.equal(torch.stack(list(loader)), torch.stack(expected))


def test_compiling_is_announced_and_a_cached_kernel_needs_no_compiler(tmp_path):
    code = (
        "import sys, torch, harken.functional as F\n"
        "print(F.with_deltas(torch.arange(9.0).view(1, 9, 1), torch.tensor([9]), 1, 2)[0, 4, 1])\n"
        "print('numba.np.arraymath' in sys.modules)"
    )
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    first, second = (subprocess.run([sys.executable, "-c", code], **options) for _ in range(2))
    assert b"Compiling" in first.stderr
    assert (second.stdout.split(), second.stderr) == ([b"tensor(1.)", b"False"], b"")
