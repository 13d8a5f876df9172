"""Each front-end against its dense definition, and the shared stages against peers."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.frontends import FRONTENDS
from harken.frontends.presets import PRESETS
from harken.frontends.registry import WHISPER_FRONTENDS
from harken.testing import speechlike
from support import dense

METHODS = [name for name in FRONTENDS if name not in (*PRESETS, *WHISPER_FRONTENDS.values())]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("rate", [8000, 16000])
def test_equals_the_dense_definition(backend, name, rate):
    wave = speechlike(1, rate // 8)
    features, _ = harken.make_frontend(name, sample_rate=rate, normalize="none").double()(wave)
    np.testing.assert_allclose(features[0], dense.features(name, wave[0].numpy(), rate), atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_equals_the_dense_definition_on_real_speech(an4, name):
    wave = an4.train[0].audio.read(16000)[8000:12000].astype(np.float64)
    features, _ = harken.make_frontend(name, normalize="none")(torch.tensor(wave)[None])
    np.testing.assert_allclose(features[0], dense.features(name, wave, 16000), atol=1e-4)


def test_mel_filters_dct_and_deltas_equal_torchaudios():
    peer = pytest.importorskip("torchaudio").functional
    filters = F.triangular_filters(F.mel_edges(26, 20, 8000), torch.linspace(0, 8000, 257))
    assert_close(filters.float(), peer.melscale_fbanks(257, 20, 8000, 26, 16000), atol=2e-5, rtol=0)
    assert_close(F.dct_matrix(26, 13).float(), peer.create_dct(13, 26, "ortho"))
    values = torch.randn(2, 9, 4)
    assert_close(F.deltas(values, torch.tensor([9, 9]), 3), peer.compute_deltas(values.mT, 7).mT)


def test_log_energy_replaces_c0_and_leads_the_bands():
    wave = speechlike(1, 1000)
    energy = wave.unfold(1, 400, 160).square().sum(-1).log()
    for name, dims in (("mfcc", 39), ("logmel", 41)):
        features, _ = harken.make_frontend(name, log_energy=True, normalize="none")(wave)
        assert features.shape[-1] == dims
        assert_close(features[..., 0], energy)


@pytest.mark.parametrize("normalize", ["mean", "mean_var"])
@pytest.mark.parametrize("over", ["utterance", "sliding", "speaker"])
def test_normalisation_uses_the_right_frames(normalize, over):
    wave = speechlike(2, 4000)
    raw = harken.make_frontend(normalize="none")(wave)[0].numpy()
    frontend = harken.make_frontend(normalize=normalize, normalize_over=over, normalize_window=0.11)
    moments = frontend.moments(wave).pooled()
    features, _ = frontend(wave[:1], None, moments)
    for t, frame in enumerate(raw[0]):
        pool = {
            "utterance": raw[0],
            "sliding": raw[0, max(0, t - 5) : t + 6],
            "speaker": np.vstack(raw),
        }
        scale = pool[over].std(0) if normalize == "mean_var" else 1
        np.testing.assert_allclose(features[0, t], (frame - pool[over].mean(0)) / scale, atol=1e-8)


@pytest.mark.parametrize("gradients", [False, True])
def test_a_batch_too_large_for_one_go_equals_its_rows(gradients):
    frontend, lengths = (
        harken.make_frontend(normalize_over="speaker"),
        [400_000, 90_000, 400, 250_000, 0],
    )
    wave = speechlike(5, 400_000).requires_grad_(gradients)
    moments = frontend.moments(wave.flip(1))
    features, frames = frontend(wave, lengths, moments)
    for row, length in enumerate(lengths):
        alone, _ = frontend(
            wave[row, None, :length], None, F.Moments(*(m[row, None] for m in moments))
        )
        assert_close(features[row, : frames[row]], alone[0])


@pytest.mark.parametrize(("frame_length", "hop"), [(0.025, 0.01), (0.01, 0.02), (0.03, 0.002)])
def test_long_audio_is_the_same_across_block_boundaries(frame_length, hop):
    options = {"frame_length": frame_length, "hop": hop, "normalize": "none", "n_mels": 10}
    frontend = harken.make_frontend("logmel", range_db=200, **options)
    size, step = round(frame_length * 16000), round(hop * 16000)
    wave = speechlike(1, 4500 * step)
    one_frame_each, _ = frontend(wave[0].unfold(0, size, step))
    assert_close(frontend(wave)[0][0], one_frame_each[:, 0])
