"""The bit stream, against libsndfile's decoder and the textbook filters."""

import numpy as np
import pytest
import soundfile
import torch
from scipy.linalg import solve_toeplitz
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.coding import encode_gsm, read_gsm
from harken.data import AudioFile, Samples, Utterance, add_codec, batch_features, read_batch
from harken.frontends import GSM_FRONTENDS


@pytest.fixture(scope="module")
def speech(digits):
    return np.round(digits.test[0].audio.read(8000)[:7990] * 32768) / 32768


def write_gsm(path, samples):
    pcm = np.round(samples * 32768).astype(np.int16)
    soundfile.write(path, pcm, 8000, "GSM610", format="RAW" if path.suffix == ".gsm" else "WAV")
    return path


def synthesise(parameters):
    """The standard's lattice filter and de-emphasis, a sample at a time."""

    def times(a, b):
        return (a * b + 16384) >> 15

    def held(value):
        return max(-32768, min(32767, value))

    parameters = torch.from_numpy(parameters)[None]
    state, last, samples = [0] * 9, 0, []
    rows = zip(
        F.gsm_residual(parameters)[0].tolist(), F.gsm_lattice(parameters)[0].tolist(), strict=True
    )
    for value, reflection in rows:
        for i in reversed(range(8)):
            value = held(value - times(reflection[i], state[i]))
            state[i + 1] = held(state[i] + times(reflection[i], value))
        state[0] = value
        last = held(value + times(last, 28180))
        samples.append(held(2 * last) & ~7)
    return np.array(samples)


@pytest.mark.parametrize("name", ["a.gsm", "a.wav"])
def test_the_rebuilt_residual_resynthesises_libsndfiles_samples(name, speech, tmp_path):
    path = write_gsm(tmp_path / name, speech)
    np.testing.assert_array_equal(read_gsm(path)[:50], encode_gsm(speech))
    np.testing.assert_array_equal(
        synthesise(read_gsm(path))[:8000], AudioFile(path).read(8000)[:8000] * 32768
    )


def test_so_does_that_of_random_bits_with_lags_out_of_range(tmp_path):
    frames = np.random.default_rng(0).integers(256, size=(60, 33), dtype=np.uint8)
    frames[:, 0] = frames[:, 0] & 15 | 0xD0
    (path := tmp_path / "a.gsm").write_bytes(frames.tobytes())
    assert (read_gsm(path)[:, 8] < 40).any()
    np.testing.assert_array_equal(synthesise(read_gsm(path)), AudioFile(path).read(8000) * 32768)


def test_other_audio_has_no_stream_and_a_false_one_is_refused(tmp_path, speech):
    soundfile.write(tmp_path / "a.wav", speech, 8000)
    assert read_gsm(tmp_path / "a.wav") is None
    (tmp_path / "a.gsm").write_bytes(b"x" * 99)
    with pytest.raises(harken.HarkenError, match="Frame 0 is not GSM"):
        read_gsm(tmp_path / "a.gsm")


def test_the_unquantised_streams_are_the_encoders_own(speech):
    wave, parameters = (
        torch.from_numpy(speech).double()[None],
        torch.from_numpy(encode_gsm(speech))[None],
    )
    signal = F.gsm_preprocess(wave, torch.tensor([len(speech)]))
    exact = F.unquantized_reflection(signal)
    frame = signal[0, 3200:3360].numpy()
    r = np.correlate(frame, frame, "full")[159:168]
    assert_close(F.predictor_of_reflection(exact[0, 20])[1:].numpy(), -solve_toeplitz(r[:8], r[1:]))
    quantised = F.gsm_reflection(F.gsm_log_area_ratios(parameters)) / 32768
    assert (exact - quantised)[..., :2].abs().median() < 0.015
    residuals = torch.cat([F.unquantized_residual(signal, parameters), F.gsm_residual(parameters)])
    assert residuals.corrcoef()[0, 1] > 0.5


@pytest.mark.parametrize("name", GSM_FRONTENDS)
def test_a_file_a_codec_and_plain_audio_give_the_same_features(name, speech, tmp_path):
    frontend, plain = harken.make_frontend(name), Utterance("a", Samples(speech, 8000))
    heard = [plain, *add_codec([plain], "gsm")]
    if frontend.options.quantized:
        heard.append(Utterance("a", AudioFile(write_gsm(tmp_path / "a.gsm", speech))))
    expected = frontend(torch.from_numpy(speech)[None])[0][0]
    for row in batch_features(frontend, read_batch(heard, 8000), {})[0]:
        assert_close(row, expected, atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    "options",
    [{"name": name} for name in GSM_FRONTENDS]
    + [
        {"sample_rate": 8000, "distortion": d, "center": c}
        for d in ("cepstral", "recoding", "predictability")
        for c in (False, True)
    ],
    ids=str,
)
def test_awkward_audio_and_batches(options):
    frontend, wave = harken.make_frontend(**options), torch.randn(3, 2000) / 10
    wave[1, 1111:], wave[2] = torch.nan, 0
    features, frames = frontend(wave, [2000, 1111, 2000])
    assert features.isfinite().all()
    assert_close(features[1, : frames[1]], frontend(wave[1:2, :1111])[0][0], atol=1e-3, rtol=0)
    for samples in (0, 1, 199, 200):
        assert frontend(wave[:1, :samples])[0].shape[2] == frontend.dims


def test_cutoffs_join_the_two_streams_and_their_weights_get_gradients(speech):
    wave = torch.from_numpy(speech)[None]
    lar, rpe, joined = (
        harken.make_frontend(n, deltas=0, range_db=200)(wave)[0]
        for n in ("gsm_qlar", "gsm_rpe", "gsm_concat")
    )
    assert_close(joined, torch.cat([lar[..., :8], rpe[..., 8:]], -1), atol=1e-3, rtol=0)
    learning = harken.make_frontend("gsm_sum", deltas=0, range_db=200, learn_weights=True)
    summed = learning(wave)[0]
    assert_close(summed[..., 1:], (lar + rpe)[..., 1:], atol=1e-3, rtol=0)
    summed.square().sum().backward()
    assert learning.analysis.weights.raw.grad.view(2, -1)[:, :13].abs().min() > 0
    decoded = harken.make_frontend(sample_rate=8000, deltas=0)(wave)[0]
    assert torch.stack([summed.flatten(), decoded.flatten()]).corrcoef()[0, 1] > 0.85


def test_a_given_bit_stream_stays_on_its_device():
    frontend = harken.make_frontend("gsm_concat", distortion="predictability").to("meta")
    coding = F.Coding(torch.zeros(2, 5, 76, dtype=torch.int64, device="meta"))
    assert frontend(torch.zeros(2, 800, device="meta"), coding=coding)[0].shape == (2, 8, 41)
