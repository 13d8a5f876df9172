"""A kernel that is wrong or cannot be built is not used."""

import pytest
import torch

from harken import functional as F
from harken.errors import Failure, HarkenWarning
from harken.evaluation.gpu_report import check_kernels
from harken.functional import dispatch, gpu_checks
from harken.kernels.gpu import deltas


class OnGpu:
    """As much of a tensor as the choice of a kernel looks at."""

    is_cpu, is_meta, is_cuda, dtype = False, False, True, torch.float32

    def __init__(self, device):
        self.device = device


@pytest.fixture
def chosen(gpu, monkeypatch):
    monkeypatch.setattr(gpu_checks, "_passed", {})
    monkeypatch.setattr(gpu_checks, "_COPIES", 2)
    return lambda: dispatch.use_kernel(OnGpu(gpu), "deltas")


def test_a_right_kernel_is_checked_once_in_any_mode_and_leaves_no_trace(chosen, monkeypatch):
    state = torch.get_rng_state()
    with torch.inference_mode():
        assert chosen()
    assert torch.equal(torch.get_rng_state(), state)
    monkeypatch.setitem(gpu_checks.TRIALS, "deltas", None)
    assert chosen()
    with F.fused_kernels(False):
        assert not chosen()


def one_value_off(right):
    def wrong(*arguments):
        right(*arguments)
        arguments[-1][-2, 1, 1] += 1

    return wrong


def not_a_number(_):
    return lambda *arguments: arguments[-1].fill_(torch.nan)


def no_compiler(_):
    def fail(*_):
        raise RuntimeError("Failed to find C compiler.")

    return fail


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("with_deltas", one_value_off, "is off by"),
        ("with_deltas_backward", one_value_off, "is off by"),
        ("with_deltas", not_a_number, "is off by nan"),
        ("with_deltas_backward", no_compiler, "cannot be built.*C compiler"),
    ],
)
def test_a_bad_kernel_is_dropped_with_one_warning(chosen, monkeypatch, name, spoil, message):
    monkeypatch.setattr(deltas, name, spoil(getattr(deltas, name)))
    with pytest.warns(HarkenWarning, match=f"deltas {message}.*harken gpu") as said:
        assert [chosen(), chosen()] == [False, False]
    assert len(said) == 1


def test_without_triton_the_definitions_run_and_nothing_is_said(chosen, monkeypatch):
    monkeypatch.setattr(gpu_checks, "find_spec", lambda _: None)
    assert not chosen()


def test_the_report_shows_a_bad_kernel_and_fails(gpu, monkeypatch):
    monkeypatch.setattr(F, "GPU_KERNELS", ("deltas", "recursive average"))
    monkeypatch.setattr(deltas, "with_deltas", one_value_off(deltas.with_deltas))
    with pytest.warns(Failure, match="deltas is off"):
        verdicts = [row["verdict"] for row in check_kernels(gpu)]
    assert [own == "agrees" for own in verdicts] == [False, False, True, True]


def test_without_a_c_compiler_it_says_so_and_builds_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(gpu_checks, "_passed", {})
    monkeypatch.setattr(gpu_checks, "has_triton", lambda: True)
    monkeypatch.setattr(gpu_checks, "check_gpu_kernel", lambda *_: pytest.fail("it was built"))
    with pytest.warns(HarkenWarning, match="needs a C compiler"):
        assert not gpu_checks.is_trusted("deltas", torch.zeros(1))
