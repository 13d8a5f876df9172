import numpy as np
import pytest
import scipy.linalg
import torch
from torch.testing import assert_close

from harken import HarkenError
from harken import functional as F
from harken.testing import awkward, speechlike
from support import dense

METHODS = [("lpc", ()), ("wlp", (5,)), ("swlp", (5,))]


@pytest.mark.parametrize(("name", "extra"), METHODS)
@pytest.mark.parametrize(("length", "order"), [(400, 20), (37, 1), (50, 12), (9, 8)])
def test_equals_least_squares(backend, name, extra, length, order):
    frames = speechlike(11, length)
    a, error = getattr(F, name)(frames, order, *extra)
    for row, x in enumerate(frames.numpy()):
        expected_a, expected_error = getattr(dense, name)(x, order, *extra)
        np.testing.assert_allclose(a[row], expected_a, atol=1e-7)
        np.testing.assert_allclose(error[row], expected_error, rtol=1e-7)


def test_lpc_equals_scipy(backend):
    x = speechlike(400).numpy()
    r = np.correlate(x, x, "full")[399:]
    expected = scipy.linalg.solve_toeplitz(r[:60], -r[1:61])
    np.testing.assert_allclose(F.lpc(torch.tensor(x), 60)[0][1:], expected, atol=1e-9)


@pytest.mark.parametrize("order", [1, 20, 60])
def test_mvdr_equals_its_definition(backend, order):
    frames = speechlike(3, 400)
    expected = [dense.mvdr(x, order, 128) for x in frames.numpy()]
    np.testing.assert_allclose(F.mvdr_spectrum(frames, order, 128), expected, rtol=1e-8)


@pytest.mark.parametrize(("name", "extra"), [*METHODS, ("mvdr_spectrum", (16,))])
def test_gradcheck(backend, name, extra):
    frames = (30 * speechlike(3, 24)).requires_grad_()
    assert torch.autograd.gradcheck(lambda x: getattr(F, name)(x, 4, *extra), frames)


@pytest.mark.parametrize(("name", "extra"), METHODS)
def test_kernel_gradient_equals_autograd_at_full_size(name, extra):
    frames, gradients = speechlike(70, 400).requires_grad_(), []
    for fused in (True, False):
        with F.fused_kernels(fused):
            a, error = getattr(F, name)(frames, 20, *extra)
            gradients += torch.autograd.grad(a.sin().sum() + error.log().sum(), frames)
    assert_close(*gradients, atol=1e-6, rtol=1e-6)


def test_second_derivatives_need_the_torch_definition():
    frames = (30 * speechlike(1, 12)).requires_grad_()
    with pytest.raises(RuntimeError, match="fused_kernels"):
        torch.autograd.grad(F.wlp(frames, 2, 3)[1], frames, create_graph=True)
    with F.fused_kernels(False):
        assert torch.autograd.gradgradcheck(lambda x: F.wlp(x, 2, 3), frames)


def largest_root(a):
    return max(np.abs(np.roots(row)).max(initial=0) for row in a.numpy())


@pytest.mark.parametrize("window", [1, 2, 8, 64])
def test_swlp_is_stable_where_wlp_is_not(backend, window):
    bursts = torch.randn(60, 100, dtype=torch.float64) * torch.randn(60, 100).mul(3).exp()
    swelling = torch.sin(torch.rand(40, 1) * 3 * torch.arange(100)) * 1.1 ** torch.arange(100)
    frames = torch.cat([bursts, swelling, torch.stack(list(awkward(100).values()))])
    assert largest_root(F.swlp(frames, 12, window)[0]) < 1
    assert window == 64 or largest_root(F.wlp(frames, 12, window)[0]) > 1


@pytest.mark.parametrize(("name", "extra"), METHODS)
def test_level_silence_and_shapes(backend, name, extra):
    def predict(frames):
        return getattr(F, name)(frames, 6, *extra)

    frames = speechlike(2, 3, 50).float()
    a, error = predict(frames)
    assert (a.shape, error.shape, a.dtype) == ((2, 3, 7), (2, 3), torch.float32)
    assert_close(predict(frames * 1e-12)[0], a)
    assert_close(predict(frames[1, 2])[0], a[1, 2])
    assert predict(frames[:0])[0].shape == (0, 3, 7)
    assert [x.tolist() for x in predict(torch.zeros(50))] == [[1, 0, 0, 0, 0, 0, 0], 0]
    with torch.autocast("cpu", torch.bfloat16):
        assert torch.equal(predict(frames)[0], a)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: F.lpc(torch.zeros(10), 10), "order=10"),
        (lambda: F.lpc(torch.zeros(10, dtype=torch.int16), 2), "floating point"),
        (lambda: F.swlp(torch.zeros(10), 2, 0), "ste_window"),
        (lambda: F.mvdr_spectrum(torch.zeros(100), 60, 32), "n_fft=32"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(HarkenError, match=message):
        call()


def test_one_levinson_pass_gives_every_order(backend):
    frames, orders = speechlike(2, 7, 100), [9, 1, 30]
    found = F.levinson_orders(F.autocorrelation(frames, 30), orders)
    assert_close(found, [F.lpc(frames, order) for order in orders])


@pytest.mark.parametrize("size", [50, 56])
def test_a_callers_weights(backend, size):
    frames, weights = speechlike(3, 50), torch.rand(3, size, dtype=torch.float64)
    held = np.pad(weights, ((0, 0), (0, 56 - size)), "edge")
    for row, a in enumerate(F.wlp(frames, 6, weights=weights)[0]):
        expected, _ = dense.minimise(np.sqrt(held[row])[:, None] * dense.lag_matrix(frames[row], 6))
        np.testing.assert_allclose(a, expected, atol=1e-9)
    assert_close(F.swlp(frames, 6, weights=torch.ones(size)), F.lpc(frames, 6))
    assert largest_root(F.swlp(frames, 6, weights=weights * (weights > 0.5))[0]) < 1


@pytest.mark.parametrize("name", ["wlp", "swlp"])
def test_the_energy_window_is_continuous_and_differentiable_like_the_weights(backend, name):
    predict, frames = getattr(F, name), (30 * speechlike(2, 24)).requires_grad_()
    blend = np.array(
        [
            0.75 * dense.energy_weights(x, 4, 5) + 0.25 * dense.energy_weights(x, 4, 6)
            for x in frames.detach().numpy()
        ]
    )
    assert_close(predict(frames, 4, 5.25), predict(frames, 4, weights=torch.tensor(blend)))
    window, weights = torch.tensor(5.25).double(), torch.rand(2, 28).double() + 0.1
    assert torch.autograd.gradcheck(
        lambda x, m: predict(x, 4, m), (frames, window.requires_grad_())
    )
    assert torch.autograd.gradcheck(
        lambda x, w: predict(x, 4, weights=w), (frames, weights.requires_grad_())
    )


@pytest.mark.parametrize("predict", [F.wlp, F.swlp])
def test_float32_frames_get_the_precision_that_each_needs(predict):
    """A tone in ever fainter noise, from well within the reach of float32 to far beyond it."""
    noise = torch.logspace(0, -4.5, 37)[:, None] * torch.randn(37, 400)
    frames = (torch.sin(0.3 * torch.arange(400)) + noise) * torch.hann_window(400)
    frames, found = frames * torch.logspace(-15, 4, 37)[torch.randperm(37), None], []
    for fused, own in ((True, frames.clone()), (False, frames.double())):
        with F.fused_kernels(fused):
            a, _ = predict(own.requires_grad_(), 20, 16)
        found.append((a, *torch.autograd.grad(a.sin().sum(), own)))
    for single, double in zip(*found, strict=True):
        assert ((single - double).norm(dim=1) / double.norm(dim=1)).max() < 2e-3
    alone = torch.cat([predict(row[None], 20, 16)[0] for row in frames])
    assert torch.equal(alone, found[0][0])


@pytest.mark.parametrize("window", [1, 2, 16])
def test_swlp_is_stable_in_float32_too(window):
    bursts = torch.randn(200, 100) * torch.randn(200, 100).mul(3).exp()
    swelling = torch.sin(torch.rand(40, 1) * 3 * torch.arange(100)) * 1.1 ** torch.arange(100)
    frames = torch.cat([bursts, swelling, torch.stack(list(awkward(100).values()))])
    assert largest_root(F.swlp(frames, 12, window)[0].double()) < 1
