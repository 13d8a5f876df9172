import numpy as np
import pytest
import torch
from scipy.signal import ShortTimeFFT, get_window
from torch.testing import assert_close

import harken
from harken.data import Condition, read_batch
from harken.enhance.mask import stage
from harken.enhance.mask.context import Context
from harken.frontends import FRONTENDS
from harken.runtime.muon import orthogonalize
from harken.testing import speechlike
from harken.training.mask.pretraining import PretrainingOptions, pretrain


def frontend(rate=16000, **options):
    return harken.make_frontend(sample_rate=rate, enhance={"mask": options}).requires_grad_(False)


def decibels(signal, error):
    return float(20 * (signal.norm() / error.norm()).log10())


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_untrained_it_is_the_identity(rate):
    wave = speechlike(2, 3001).float()
    assert_close(frontend(rate, pretrained=False).enhance_audio(wave), wave, atol=1e-5, rtol=0)


def test_it_applies_its_gains_as_scipys_transform_does():
    mask, wave = frontend().enhancers["mask"], speechlike(1, 4000).float()
    _, power, heard = mask.spectrum.analyse(mask.spectrum.frames(wave))
    gains = (mask.network(power, heard, Context(False)) @ mask.spectrum.bands_to_bins)[0].numpy()
    transform = ShortTimeFFT(get_window("hann", 512), 160, 16000)
    padded = np.pad(wave[0].numpy(), (480, 512))
    # SciPy centres its frames, and these start on multiples of the hop.
    spectrum = transform.stft(shifted := np.pad(padded, (640 - 256, 0)))
    first = 4 - transform.p_min
    spectrum[:, first : first + len(gains)] *= gains.T
    expected = transform.istft(spectrum, k1=len(shifted))[384 + 480 :][:4000]
    np.testing.assert_allclose(
        mask(harken.make_frontend().signal(wave)).values[0], expected, atol=1e-5
    )


def test_window_sums_are_those_of_the_definition():
    values = torch.rand(1, 40, 2)
    for causal, (back, ahead) in ((True, (7, 0)), (False, (4, 3))):
        expected = [values[0, max(0, t - back) : t + ahead + 1].sum(0) for t in range(40)]
        assert_close(Context(causal).sums(values, 8)[0], torch.stack(expected))


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("rate", [8000, 16000])
def test_pretrained_it_removes_noise_and_leaves_clean_speech(an4, real_data, rate, causal):
    speech, enhance = an4.train[::60], frontend(rate, causal=causal).enhance_audio
    with pytest.warns(harken.HarkenWarning, match="resampled") if rate == 8000 else torch.no_grad():
        _, clean, lengths = read_batch(speech, rate)
        noisy = read_batch(Condition(real_data / "noise/rain", snr=5).apply(speech), rate).wave
    assert decibels(clean, enhance(noisy, lengths) - clean) > 10
    assert decibels(clean, enhance(clean, lengths) - clean) > 20


@pytest.mark.parametrize("rate", [8000, 16000])
def test_a_stream_equals_the_stage_within_40_ms_and_in_constant_memory(rate):
    chain, wave = frontend(rate, causal=True), speechlike(2, 9 * rate).float()
    wave[0, rate : 2 * rate] = 0
    stream, random, done, pieces, held = (
        chain.enhancers["mask"].stream(),
        np.random.default_rng(0),
        0,
        [],
        set(),
    )
    while done < wave.shape[1]:
        chunk = wave[:, done : done + random.choice([0, 1, 37, 160, 3000])]
        pieces.append(stream.push(chunk))
        done += chunk.shape[1]
        assert done - sum(piece.shape[1] for piece in pieces) <= 0.04 * rate
        held.add(sum(own.untyped_storage().nbytes() for own in stream.history.kept))
    assert_close(
        torch.cat([*pieces, stream.finish()], 1), chain.enhance_audio(wave), atol=2e-5, rtol=0
    )
    assert len(held - {0}) == 1
    with pytest.raises(harken.HarkenError, match="causal=true"):
        frontend().enhancers["mask"].stream()


@pytest.mark.parametrize("causal", [False, True])
def test_long_audio_in_pieces_has_no_seam(monkeypatch, causal):
    wave = speechlike(2, 16000).float().repeat(1, 30) + torch.randn(2, 480_000) * torch.linspace(
        0, 0.1, 480_000
    )
    whole = frontend(causal=causal).enhance_audio(wave, [480_000, 200_001])
    monkeypatch.setattr("harken.enhance.mask.masking._PIECE_FRAMES", 1000)
    assert_close(
        frontend(causal=causal).enhance_audio(wave, [480_000, 200_001]), whole, atol=1e-5, rtol=0
    )


@pytest.mark.parametrize("name", FRONTENDS)
def test_it_goes_before_every_front_end_and_with_other_enhancers(name):
    chain = harken.make_frontend(name, enhance=["mask", "wiener", "mfns", "rescale"])
    chain(speechlike(1, 3000).float())[0].square().sum().backward()
    assert all(
        p.grad.any() and p.grad.isfinite().all() for p in chain.enhancers["mask"].parameters()
    )


def test_the_weights_are_small_and_nothing_is_in_double_precision():
    assert sum(path.stat().st_size for path in stage.WEIGHTS.rglob("*.safetensors")) <= 5_000_000
    mask = frontend().enhancers["mask"]
    assert {own.dtype for own in (*mask.parameters(), *mask.buffers())} == {torch.float32}
    with pytest.raises(harken.HarkenError, match="pretrained=false"):
        frontend(width=32)


def test_orthogonalising_keeps_the_singular_vectors_and_evens_their_values():
    matrix = torch.randn(12, 40) * torch.logspace(0, -1, 12)[:, None]
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    values = left.T @ orthogonalize(matrix) @ right.T
    assert_close(values, values.diag().diag(), atol=1e-4, rtol=0)
    assert 0.6 < values.diag().min() <= values.diag().max() < 1.3


def test_pretraining_makes_weights_that_remove_noise(digits, tmp_path, monkeypatch):
    pretrain(digits.train, tmp_path, options=PretrainingOptions(40, 0, bfloat16=False))
    monkeypatch.setattr(stage, "WEIGHTS", tmp_path)
    monkeypatch.setattr(stage, "shipped_weights", stage.shipped_weights.__wrapped__)
    _, clean, lengths = read_batch(digits.test[:4], 16000)
    noisy = read_batch(Condition("white", snr=0).apply(digits.test[:4]), 16000).wave
    assert decibels(clean, frontend().enhance_audio(noisy, lengths) - clean) > 3
