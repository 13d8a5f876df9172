"""People who switch to harken must not have to retrain."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken import testing
from harken.data import read_batch
from harken.frontends.presets import PRESETS
from harken.testing import speechlike


@pytest.fixture(params=["synthetic", "real"])
def padded(request):
    if request.param == "real":
        _, wave, lengths = read_batch(request.getfixturevalue("an4").train[:3], 16000)
    else:
        wave, lengths = speechlike(3, 6000).float() + 0.01, torch.tensor([6000, 4321, 400])
        wave[0, 2000:3000] = 0
    wave[torch.arange(wave.shape[1]) >= lengths[:, None]] = 0.7
    return wave, lengths


@pytest.mark.parametrize(
    ("name", "rate", "bands"),
    [
        ("kaldi_fbank", 16000, 23),
        ("kaldi_fbank", 16000, 80),
        ("kaldi_mfcc", 16000, 23),
        ("kaldi_mfcc", 8000, 23),
    ],
)
def test_kaldi(backend, padded, name, rate, bands):
    knf = pytest.importorskip("kaldi_native_fbank")
    options = knf.FbankOptions() if name == "kaldi_fbank" else knf.MfccOptions()
    options.frame_opts.dither, options.frame_opts.samp_freq, options.mel_opts.num_bins = (
        0,
        rate,
        bands,
    )
    features, frames = harken.make_frontend(name, sample_rate=rate, n_mels=bands)(*padded)
    for wave, length, own, count in zip(*padded, features, frames, strict=True):
        peer = (knf.OnlineFbank if name == "kaldi_fbank" else knf.OnlineMfcc)(options)
        peer.accept_waveform(rate, (32768 * wave[:length]).tolist())
        peer.input_finished()
        expected = [peer.get_frame(t) for t in range(peer.num_frames_ready)]
        np.testing.assert_allclose(own[:count], expected, atol=5e-3)


@pytest.mark.filterwarnings("ignore:At least one mel filterbank")
@pytest.mark.parametrize("name", ["torchaudio_mfcc", "torchaudio_logmel"])
@pytest.mark.parametrize("usual", [True, False])
def test_torchaudio(backend, padded, name, usual):
    transforms = pytest.importorskip("torchaudio").transforms
    theirs = {} if usual else {"n_fft": 512, "win_length": 400, "hop_length": 160, "n_mels": 64}
    ours = {} if usual else {"n_fft": 512, "hop": 0.01, "n_mels": 64}
    peer = transforms.MFCC(melkwargs=theirs)
    if name == "torchaudio_logmel":
        peer = torch.nn.Sequential(peer.MelSpectrogram, transforms.AmplitudeToDB())
    features, frames = harken.make_frontend(name, **ours)(*padded)
    for wave, length, own, count in zip(*padded, features, frames, strict=True):
        assert_close(own[:count], peer(wave[:length]).T, atol=5e-2, rtol=0)


@pytest.mark.parametrize("name", PRESETS)
def test_presets_keep_the_common_promises(name):
    testing.assert_finite_on_awkward_audio(harken.make_frontend(name))
    testing.assert_independent_of_the_batch(harken.make_frontend(name))
    testing.assert_runs_on_another_device(harken.make_frontend(name))
