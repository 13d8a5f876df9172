"""What holds for every front-end and every enhancer, whatever the input."""

import pickle

import pytest
import torch
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import harken
from harken import testing
from harken.enhance import ENHANCERS
from harken.frontends import FRONTENDS
from harken.frontends.presets import PRESETS
from harken.frontends.registry import WHISPER_FRONTENDS
from harken.testing import speechlike

LEARN_EVERYTHING = {
    f"learn_{name}": True for name in ("preemphasis", "edges", "vtl_warp", "ste_window")
}
SETUPS = {
    **{
        name: {"name": name}
        for name in FRONTENDS
        if name not in (*PRESETS, *WHISPER_FRONTENDS.values())
    },
    "learned": {"name": "swlp", "ste_window": 9.4, "vtl_warp": 1.03, **LEARN_EVERYTHING},
    "subframes": {
        "name": "mvdr",
        "frame_length": 0.017,
        "subframes": 5,
        "log_energy": True,
        "remove_dc": True,
    },
    **{name: {"enhance": name} for name in ENHANCERS},
    **{name: {"enhance": {"css": {"phase": name}}} for name in ("tangent", "intersection")},
    **{name: {"enhance": {"mbss": {"noise": name}}} for name in ("minimum", "histogram")},
    "causal": {"enhance": {"mask": {"causal": True}}},
    "by_snr": {"enhance": {name: {"by_snr": True} for name in ("wiener", "vts", "rescale")}},
    "mean_var": {"normalize": "mean_var", "log_energy": True, "filter_input": "power"},
    "sliding": {"normalize": "mean_var", "normalize_over": "sliding", "normalize_window": 0.1},
    "initial": {"name": "swlp", "enhance": {"mfns": {"noise": "initial", "per_band": False}}},
    "smoothed": {
        "log_energy": True,
        "enhance": {"mfns": {"noise": "recursive", "smoothing": 0.05}},
    },
}


def build(**options):
    frontend = harken.make_frontend(**options)
    if {"vts", "cdcn"} & set(frontend.enhancers):
        frontend.learn_clean_speech([(speechlike(2, 16000, seed=5), None)])
    return frontend


@pytest.fixture(params=SETUPS)
def make(request):
    return lambda: build(**SETUPS[request.param])


def test_finite_on_awkward_audio(backend, make):
    testing.assert_finite_on_awkward_audio(make())


def test_independent_of_the_batch(backend, make):
    testing.assert_independent_of_the_batch(make())


def test_independent_of_the_level(make):
    testing.assert_independent_of_the_level(make())


def test_gradcheck(backend, make):
    testing.assert_gradients_are_right(make())


def test_meta_device(backend, make):
    testing.assert_runs_on_another_device(make())


@pytest.mark.skipif(not torch.backends.cuda.is_built(), reason="needs a CUDA build of torch")
def test_fake_cuda(make):
    testing.assert_runs_on_fake_cuda(make)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_gpu_equals_cpu(make):
    wave, frontend = speechlike(2, 4000), make()
    expected, _ = frontend(wave, [4000, 3000])
    assert_close(frontend.cuda()(wave.cuda(), [4000, 3000])[0].cpu(), expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("samples", "frames"), [(0, 0), (1, 0), (399, 0), (400, 1), (401, 1), (560, 2)]
)
def test_only_whole_frames_count(backend, make, samples, frames):
    frontend, wave = make(), torch.randn(2, samples, requires_grad=True)
    features, lengths = frontend(wave)
    features.sum().backward()
    assert features.shape == (2, frames, frontend.dims)
    assert lengths.tolist() == [frames, frames]
    assert features.isfinite().all()


def test_a_batch_whose_files_were_all_skipped(make):
    features, lengths = make()(torch.zeros(0, 0))
    assert (features.shape[:2], len(lengths)) == ((0, 0), 0)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_autocast_and_half_audio_are_computed_in_full_precision(make, dtype):
    frontend, wave = make(), speechlike(1, 2000).to(dtype)
    with torch.autocast("cpu", dtype):
        features, _ = frontend(wave)
    assert torch.equal(features, frontend(wave.float())[0])


def test_survives_pickling_and_its_own_description(make):
    frontend, wave = make(), speechlike(1, 2000)
    for twin in (pickle.loads(pickle.dumps(frontend)), build(**frontend.describe())):
        assert torch.equal(twin(wave)[0], frontend(wave)[0])


@pytest.mark.parametrize("name", [*ENHANCERS, "learned"])
def test_oversized_steps_leave_parameters_finite_and_in_range(name):
    frontend, wave = build(**SETUPS[name]), speechlike(1, 1200).float()
    optimizer = torch.optim.Adam(frontend.parameters(), lr=1e3)
    for _ in range(200):
        optimizer.zero_grad()
        features, _ = frontend(wave)
        (features * torch.randn_like(features)).sum().backward()
        optimizer.step()
    assert frontend(wave)[0].isfinite().all()
    assert all(parameter.isfinite().all() for parameter in frontend.parameters())
    for module in frontend.modules():
        if isinstance(module, harken.enhance.Bounded):
            assert module.low <= module().min() <= module().max() <= module.high


@pytest.mark.parametrize("device", ["cpu", "meta"])
@pytest.mark.parametrize(
    "options",
    [
        *({"name": name} for name in ("logmel", "kaldi_mfcc", "torchaudio_mfcc", "whisper")),
        {"enhance": ["mask", "share"], "skip_pauses": True},
        {"enhance": ["log_mmse", "mfns"], "learn_edges": True, "learn_vtl_warp": True},
        SETUPS["sliding"],
    ],
)
def test_fourier_frontends_and_the_mask_use_no_float64(backend, device, options):
    class Types(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            seen.update(own.dtype for own in tree_leaves(result) if torch.is_tensor(own))
            return result

    frontend, wave = build(**options).to(device), torch.randn(2, 2000, device=device)
    seen = {own.dtype for own in (*frontend.buffers(), *frontend.parameters())}
    with Types():
        frontend(wave.requires_grad_())[0].sum().backward()
    assert torch.float32 in seen
    assert not seen & {torch.float64, torch.complex128}
