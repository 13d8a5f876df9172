"""Enhancers on audio that is longer than an utterance."""

import numpy as np
import pytest
import soundfile
import torch
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.data import Samples, Utterance
from harken.data.on_disk import OnDisk
from harken.enhance import ENHANCERS
from harken.enhance.windows import in_windows
from harken.frontends import AudioEnhancer, run_stages
from harken.inference import enhance
from harken.testing import speechlike
from support.commands import disk_full_beyond

RATE = 2000  # so that minutes are cheap
ON_AUDIO = [
    "log_mmse",
    "mfns",
    "streaming",
    ["mask", "share"],
    {"subtraction": {"noise": "initial"}},
]


def frontend(enhancers, **options):
    return harken.make_frontend(sample_rate=RATE, n_mels=13, enhance=enhancers, **options)


def decibels(ratio):
    return 10 * float(ratio.log10())


@pytest.mark.parametrize("length", [301, 349, 350, 351, 354, 356, 777])
@pytest.mark.parametrize("opening", [0, 0.1])
def test_the_windows_add_up_to_what_they_were_given(length, opening):
    values, lengths = torch.randn(3, 800, 2), torch.tensor([length, 120, 0])

    def keep(own, _lengths, _snr):
        return own, own.new_zeros(len(own), 1, 1)

    found, snr = in_windows(keep, values, lengths, None, per_second=10, opening=opening)
    assert_close(found, F.zero_padding(values, lengths))
    assert snr.shape == (3, -(-length // 50), 1)


@pytest.mark.parametrize("name", sorted(ENHANCERS.keys() - {"streaming", "rescale", "vts", "cdcn"}))
@torch.no_grad()
def test_each_enhancer_follows_the_noise_and_leaves_no_seam(name):
    wave = torch.randn(1, 100 * RATE) * torch.tensor([0.01, 0.1]).repeat_interleave(50 * RATE)
    chain = frontend(name)
    gains = [own.square().reshape(100, RATE).mean(1) for own in (chain.enhance_audio(wave), wave)]
    gains = gains[0] / gains[1]
    alone = chain.enhance_audio(wave[:, -20 * RATE :]).square().mean() / 0.01
    assert abs(decibels(gains[60:].mean() / alone)) < 1
    # Windows meet at every fifth second.
    steady = gains[60:95].reshape(7, 5)
    assert abs(decibels(steady[:, [0, 4]].mean() / steady[:, 2].mean())) < 1


@pytest.mark.parametrize("enhancers", ON_AUDIO, ids=str)
@torch.no_grad()
def test_blocks_give_what_one_call_gives(enhancers):
    wave, chain = speechlike(2, 400 * RATE + 7).float(), frontend(enhancers)
    signal = chain.signal(wave, [wave.shape[1], 20 * RATE])
    expected = run_stages(chain.audio_stages(), signal).values
    assert (chain.enhance_audio(*signal[:2]) - expected).norm() < 1e-3 * expected.norm()


@pytest.mark.parametrize("options", [{}, {"center": True, "log_energy": True}], ids=str)
@torch.no_grad()
def test_features_in_blocks_are_those_of_one_call(options):
    chain = frontend({"log_mmse": {"by_snr": True}, "rescale": {"by_snr": True}}, **options)
    chain.enhancers["rescale"].scale.assign([[0.5], [1.0], [2.0]])
    signal = chain.signal(speechlike(1, 400 * RATE + 7).float())
    expected = run_stages(chain.stages(), signal)
    found, frames = chain(signal.values)
    assert frames == expected.lengths
    assert_close(found, expected.values, atol=0.02, rtol=0)


def test_a_long_file_is_streamed_to_what_the_module_gives(tmp_path):
    rate, samples = 3000, speechlike(300 * 3000 + 1).numpy()
    soundfile.write(path := tmp_path / "long.flac", np.stack([samples, samples], 1), rate)
    enhancer = AudioEnhancer(frontend("log_mmse")).requires_grad_(False)
    with pytest.warns(harken.HarkenWarning, match="mixed down"):
        written, expected = enhance(enhancer, path, tmp_path / "out"), enhancer(path)
    found, found_rate = soundfile.read(written["long"])
    assert found_rate == rate
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_long_file_that_is_damaged_loud_or_does_not_fit(tmp_path):
    samples = 100 * speechlike(250 * RATE).numpy()
    soundfile.write(loud := tmp_path / "loud.wav", samples, RATE, "FLOAT")
    soundfile.write(tmp_path / "bad.wav", np.append(samples, np.nan), RATE, "FLOAT")
    with pytest.warns(harken.HarkenWarning) as said:
        written = enhance(frontend("mfns"), tmp_path, out := tmp_path / "out")
    assert ["bad.wav holds NaN" in str(own.message) for own in said].count(True) == 1
    assert ([path.name for path in out.glob("[!.]*")], list(written)) == (["loud.wav"], ["loud"])
    assert np.abs(soundfile.read(written["loud"])[0]).max() > 1
    with disk_full_beyond(10_000), pytest.raises(harken.HarkenError, match="Cannot write"):
        enhance(frontend("mfns"), loud, tmp_path / "full")
    assert not (tmp_path / "full").exists()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"enhance": "log_mmse", "normalize_over": "speaker"},
        {"name": "lp", "center": True, "enhance": "mfns"},
    ],
    ids=str,
)
@torch.no_grad()
def test_a_long_file_is_extracted_as_in_one_call(options, tmp_path):
    wave = speechlike(1, 400 * RATE + 7).float()
    soundfile.write(tmp_path / "long.wav", wave[0], RATE, "FLOAT")
    chain = harken.make_frontend(sample_rate=RATE, n_mels=13, **options)
    found = harken.extract(chain, tmp_path / "long.wav", tmp_path / "out")["long"]
    expected = run_stages(chain.stages(), chain.signal(wave)).values[0]
    assert_close(torch.as_tensor(found), expected, atol=2e-3, rtol=0)


def test_audio_on_disk_is_sliced_as_a_tensor_is():
    wave, random = torch.randn(200_000), np.random.default_rng(0)
    kept = OnDisk.of(Utterance("a", Samples(wave, RATE)), RATE, wave.device)
    for start, end in [*random.integers(0, 250_000, (20, 2)).tolist(), (65536, 131072), (5, 5)]:
        assert torch.equal(kept[start:end], wave[start:end])
    wave[-1] = torch.nan
    with pytest.warns(harken.HarkenWarning, match="NaN"):
        assert OnDisk.of(Utterance("a", Samples(wave, RATE)), RATE, wave.device) is None
