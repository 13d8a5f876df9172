"""Properties that every front-end must have, with or without enhancers."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from harken.frontends import Frontend, make_frontend
from harken.testing.signals import awkward, speechlike


def check_frontend(name: str, **options: Any) -> None:
    """Raise an `AssertionError` unless the front-end passes the checks that harken's own pass.

    Its features and gradients must be finite on awkward audio, independent of the rest of the
    batch and of the padding, and equal to numerical gradients. It must make no tensor on a fixed
    device, and never wait for the device.

    Args:
        name: Of a front-end, such as one that you have registered.
        **options: As in `harken.make_frontend`.

    >>> check_frontend("lp", order=12)
    """
    checks = (
        assert_finite_on_awkward_audio,
        assert_independent_of_the_batch,
        assert_gradients_are_right,
        assert_runs_on_another_device,
    )
    for check in checks:
        with torch.random.fork_rng([]):
            torch.manual_seed(0)
            try:
                check(make_frontend(name, **options).eval())
            except (AssertionError, RuntimeError) as error:
                raise AssertionError(f"{check.__name__} failed: {error}") from error


def check_enhancer(name: str, **options: Any) -> None:
    """As `check_frontend`, for an enhancer in the chain of MFCCs.

    Args:
        name: Of an enhancer, such as one that you have registered.
        **options: The enhancer's.

    >>> check_enhancer("mfns", alpha=2)
    """
    check_frontend("mfcc", enhance={name: options})


def assert_finite_on_awkward_audio(frontend: Frontend) -> None:
    signals = awkward()
    wave = torch.stack(list(signals.values())).requires_grad_()
    features, _ = frontend(wave)
    (features * torch.randn_like(features)).sum().backward()
    for name, values, gradient in zip(signals, features, _gradient(wave, "the audio"), strict=True):
        require(values.isfinite().all(), f"The features of {name} are not finite.")
        require(gradient.isfinite().all(), f"The gradient of {name} is not finite.")
    for name, parameter in frontend.named_parameters():
        if parameter.requires_grad:
            finite = _gradient(parameter, name).isfinite().all()
            require(finite, f"The gradient of {name} is not finite.")


def assert_independent_of_the_batch(frontend: Frontend) -> None:
    lengths = [4000, 2500, 401, 100]
    wave = speechlike(4, 4000) * torch.tensor([1, 1e-5, 1, 1])[:, None]
    wave[1, 2500:], wave[2, 401:], wave[3, 100:] = torch.nan, 1e6, torch.inf
    features, frames = frontend.double()(wave.requires_grad_(), lengths)
    for row, length in enumerate(lengths):
        alone, _ = frontend(wave[row : row + 1, :length])
        differs = "An utterance's features change in a batch. {}".format
        assert_close(features[row, : frames[row]], alone[0], atol=1e-6, rtol=0, msg=differs)
        require(not features[row, frames[row] :].any(), "The features' padding is not zero.")
    features.square().sum().backward()
    gradient = _gradient(wave, "the audio")
    require(gradient.isfinite().all(), "What is in the padding spoils the gradient.")
    require(not gradient[1, 2500:].any(), "A gradient reaches the padding.")


def assert_independent_of_the_level(frontend: Frontend) -> None:
    wave = speechlike(1, 4000).float()
    assert_close(frontend(wave * 2**-17)[0], frontend(wave)[0], atol=3e-3, rtol=0)


def assert_gradients_are_right(frontend: Frontend) -> None:
    frontend.double()
    wave = speechlike(2, 1400, seed=1).requires_grad_()
    names = [name for name, _ in frontend.named_parameters()]

    def features(wave: Tensor, *values: Tensor) -> Tensor:
        state = dict(zip(names, values, strict=True))
        return torch.func.functional_call(frontend, state, (wave, [1400, 1100]))[0]

    inputs = (wave, *frontend.parameters())
    torch.autograd.gradcheck(features, inputs, eps=1e-7, atol=1e-6, rtol=1e-4, fast_mode=True)


def assert_runs_on_another_device(frontend: Frontend) -> None:
    """Meta tensors hold no values, so this also proves that nothing waits for the device."""
    wave = torch.empty(3, 2000, device="meta", requires_grad=True)
    features, frames = frontend.to("meta")(wave, torch.empty(3, dtype=torch.int64, device="meta"))
    features.sum().backward()
    require(features.is_meta and frames.is_meta, "The results are not on the audio's device.")
    require(features.shape[::2] == (3, frontend.dims), "The features have another shape.")
    require(_gradient(wave, "the audio").shape == wave.shape, "The gradient has another shape.")


def assert_runs_on_fake_cuda(make: Callable[[], Frontend]) -> None:
    """Unlike meta tensors, these refuse to be mixed with tensors on the CPU.

    It needs no GPU, but it does need a CUDA build of torch.
    """
    frontend = make()
    with FakeTensorMode(), torch.no_grad():
        tensors = {**dict(frontend.named_parameters()), **dict(frontend.named_buffers())}
        state = {k: torch.empty(v.shape, dtype=v.dtype, device="cuda") for k, v in tensors.items()}
        inputs = (torch.empty(3, 2000, device="cuda"), torch.full((3,), 1500, device="cuda"))
        features, frames = torch.func.functional_call(frontend, state, inputs)
    require(features.is_cuda and frames.is_cuda, "The results are not on the audio's device.")


def require(condition: bool | Tensor, problem: str) -> None:
    """Unlike `assert`, this also holds under `python -O`."""
    if not condition:
        raise AssertionError(problem)


def _gradient(tensor: Tensor, name: str) -> Tensor:
    if tensor.grad is None:
        raise AssertionError(f"No gradient reaches {name}.")
    return tensor.grad
