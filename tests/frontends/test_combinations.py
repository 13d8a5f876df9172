"""Seeded combinations of settings, in blocks so small that every chunked path runs."""

import os
import sys

import pytest
import torch
from torch.utils.checkpoint import checkpoint

import harken
from harken import functional as F
from harken.data import seeded
from harken.functional import dispatch

NAMES = ("swlp", "wlp", "mvdr", "lp", "plp", "mfcc")
LEARNABLE = ("learn_preemphasis", "learn_edges", "learn_vtl_warp")
ENHANCERS = (None, "subtraction", "mfns", "wiener")
# HARKEN_COMBINATIONS=500 makes it a wide sweep.
COUNT = int(os.environ.get("HARKEN_COMBINATIONS", 18))


def values_and_gradients(frontend, wave, lengths, checkpointed=False):
    wave = wave.clone().requires_grad_()
    features, _ = (
        checkpoint(frontend, wave, lengths, use_reentrant=False)
        if checkpointed
        else frontend(wave, lengths)
    )
    weights = torch.randn(features.shape, generator=torch.Generator().manual_seed(0))
    inputs = [wave, *frontend.parameters()]
    return features, *torch.autograd.grad((features * weights).sum(), inputs, allow_unused=True)


@pytest.mark.parametrize("seed", range(COUNT))
def test_values_and_gradients_are_those_of_the_plain_definitions(seed, monkeypatch):
    random, name = seeded(seed, "combination"), NAMES[seed % len(NAMES)]
    learnable = LEARNABLE + ("learn_ste_window",) * ("wlp" in name)
    options = {option: bool(random.random() < 0.7) for option in learnable}
    dtype = (torch.float32, torch.float64)[random.integers(2)]
    frontend = harken.make_frontend(name, enhance=ENHANCERS[random.integers(4)], **options)
    lengths = torch.tensor([4000, *random.integers(0, 4000, 2)])
    wave = 0.1 * torch.randn(3, 4000, dtype=dtype)
    with F.fused_kernels(False):
        expected = values_and_gradients(frontend.to(dtype), wave, lengths)
    monkeypatch.setattr(dispatch, "_ELEMENTS_ON_CPU", int(random.choice([1500, 4000, 9000])))
    found = values_and_gradients(frontend, wave, lengths, checkpointed=random.random() < 0.5)
    for own, plain in zip(found, expected, strict=True):
        assert (own is None) == (plain is None)
        if plain is not None:
            tolerance = 1e-6 if dtype == torch.float64 else 5e-3
            assert (own - plain).norm() <= tolerance * (1 + plain.norm())


class UsersModel(torch.nn.Module):
    def __init__(self):
        super().__init__()
        learns = {"learn_ste_window": True, "learn_preemphasis": True}
        self.frontend = harken.make_frontend("swlp", enhance="mfns", order=8, **learns)
        self.head = torch.nn.Linear(39, 1)

    def forward(self, wave):
        features, _ = checkpoint(self.frontend, wave, use_reentrant=False)
        return self.head(features).float().square().mean()


def gradients_of(run, model, wave):
    model.zero_grad()
    run(wave).backward()
    return torch.cat([own.grad.flatten() for own in model.frontend.parameters()])


@pytest.fixture
def own_model(monkeypatch):
    """With its audio and the gradients of a plain run."""
    torch.manual_seed(0)
    model, wave = UsersModel(), 0.1 * torch.randn(2, 4000)
    expected = gradients_of(model, model, wave)
    monkeypatch.setattr(dispatch, "_ELEMENTS_ON_CPU", 4000)
    return model, wave, expected


def test_in_a_users_model_under_autocast(own_model):
    model, wave, expected = own_model
    found = gradients_of(torch.autocast("cpu", torch.bfloat16)(model), model, wave)
    assert (found - expected).norm() < 0.05 * expected.norm()


def test_in_a_users_model_under_compile(own_model):
    model, wave, expected = own_model
    found = gradients_of(torch.compile(model, backend="aot_eager"), model, wave)
    assert (found - expected).norm() < 1e-3 * expected.norm()


def test_in_a_users_model_in_two_processes(own_model, tmp_path):
    model, wave, expected = own_model

    def train(rank):
        torch.set_num_threads(1)
        place = f"file://{tmp_path}/meeting"
        torch.distributed.init_process_group("gloo", place, rank=rank, world_size=2)
        shared = torch.nn.parallel.DistributedDataParallel(model)
        for _ in range(2):  # an unused parameter fails only in the second step
            found = gradients_of(shared, model, wave[rank : rank + 1])
        torch.save(found, tmp_path / f"{rank}.pt")

    torch.multiprocessing.start_processes(train, nprocs=2, start_method="fork")
    for rank in range(2):
        assert (torch.load(tmp_path / f"{rank}.pt") - expected).norm() < 1e-3 * expected.norm()


def test_resampling_keeps_its_precision_under_autocast_and_on_a_gpu(monkeypatch):
    wave = torch.randn(1, 4410)
    with torch.autocast("cpu", torch.bfloat16):
        found = F.resample(wave, 44100, 16000)
    assert found.equal(F.resample(wave, 44100, 16000))
    seen = []
    monkeypatch.setattr("torchaudio.functional.resample", lambda x, *_, **__: seen.append(x) or x)
    assert F.resample(wave.to("meta"), 44100, 16000).dtype == torch.float32
    assert seen[0].dtype == torch.float64


def test_a_torchaudio_that_does_not_load_gets_a_clear_error(monkeypatch, tmp_path):
    (tmp_path / "torchaudio.py").write_text("raise OSError('libc10_cuda.so')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torchaudio", raising=False)
    with pytest.raises(harken.HarkenError, match=r"libc10_cuda\.so.*must match torch's"):
        F.resample(torch.zeros(100), 8000, 16000)
