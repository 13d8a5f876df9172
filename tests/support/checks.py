"""Properties that every front-end must have, with or without enhancers."""

import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from support.signals import awkward, speechlike


def assert_finite_on_awkward_audio(frontend):
    signals = awkward()
    wave = torch.stack(list(signals.values())).requires_grad_()
    features, _ = frontend(wave)
    (features * torch.randn_like(features)).sum().backward()
    for name, values, gradient in zip(signals, features, wave.grad, strict=True):
        assert values.isfinite().all(), name
        assert gradient.isfinite().all(), name
    for name, parameter in frontend.named_parameters():
        assert parameter.grad.isfinite().all(), name


def assert_independent_of_the_batch(frontend):
    lengths = [4000, 2500, 401, 100]
    wave = speechlike(4, 4000) * torch.tensor([1, 1e-5, 1, 1])[:, None]
    wave[1, 2500:], wave[2, 401:], wave[3, 100:] = torch.nan, 1e6, torch.inf
    features, frames = frontend(wave.requires_grad_(), lengths)
    for row, length in enumerate(lengths):
        alone, _ = frontend(wave[row : row + 1, :length])
        assert_close(features[row, : frames[row]], alone[0], atol=1e-6, rtol=0)
        assert not features[row, frames[row] :].any()
    features.square().sum().backward()
    assert wave.grad.isfinite().all()
    assert not wave.grad[1, 2500:].any()


def assert_independent_of_the_level(frontend):
    wave = speechlike(1, 4000).float()
    assert_close(frontend(wave * 2**-17)[0], frontend(wave)[0], atol=3e-3, rtol=0)


def assert_gradients_are_right(frontend):
    frontend.double()
    wave = speechlike(2, 1400, seed=1).requires_grad_()
    names = [name for name, _ in frontend.named_parameters()]

    def features(wave, *values):
        state = dict(zip(names, values, strict=True))
        return torch.func.functional_call(frontend, state, (wave, [1400, 1100]))[0]

    inputs = (wave, *frontend.parameters())
    assert torch.autograd.gradcheck(
        features, inputs, eps=1e-7, atol=1e-6, rtol=1e-4, fast_mode=True
    )


def assert_runs_on_another_device(frontend):
    """Meta tensors hold no values, so this also proves that nothing waits for the device."""
    wave = torch.empty(3, 2000, device="meta", requires_grad=True)
    features, frames = frontend.to("meta")(wave, torch.empty(3, dtype=torch.int64, device="meta"))
    features.sum().backward()
    assert features.is_meta
    assert frames.is_meta
    assert features.shape[::2] == (3, frontend.dims)
    assert wave.grad.shape == wave.shape


def assert_runs_on_fake_cuda(make_frontend):
    """Unlike meta tensors, these refuse to be mixed with tensors on the CPU."""
    frontend = make_frontend()
    with FakeTensorMode(), torch.no_grad():
        tensors = {**dict(frontend.named_parameters()), **dict(frontend.named_buffers())}
        state = {k: torch.empty(v.shape, dtype=v.dtype, device="cuda") for k, v in tensors.items()}
        inputs = (torch.empty(3, 2000, device="cuda"), torch.full((3,), 1500, device="cuda"))
        features, frames = torch.func.functional_call(frontend, state, inputs)
    assert features.is_cuda
    assert frames.is_cuda
