"""The streaming export, and the script that is written beside every export."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import soundfile
import torch
from scipy.signal import resample_poly

import harken
from harken.frontends import AudioEnhancer
from harken.inference import run_onnx
from harken.inference.onnx_scripts import protect_earlier_script, write_script
from harken.testing import speechlike

CAUSAL = {"mask": {"causal": True}, "share": {"causal": True}}


def error_db(found, wanted):
    found, wanted = np.asarray(found), np.asarray(wanted)
    assert found.shape == wanted.shape
    return 20 * np.log10(1e-20 + np.linalg.norm(found - wanted) / np.linalg.norm(wanted))


def noisy(samples):
    torch.manual_seed(0)
    wave = speechlike(1, samples).float()[0]
    return 0.5 * wave / wave.abs().max() + 0.01 * torch.randn(samples)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """For 44.1 kHz, from a model for 16."""
    enhancer = AudioEnhancer(harken.make_frontend(enhance=CAUSAL)).requires_grad_(False)
    enhancer.frontend.enhancers["share"].share.raw.normal_()
    path = tmp_path_factory.mktemp("live") / "my 'live'.onnx"
    return harken.export(enhancer, path, stream=True, sample_rate=44100), enhancer


@pytest.fixture(scope="module")
def run_script(tmp_path_factory):
    """In a Python that can import no package but NumPy and ONNX Runtime."""
    packages = tmp_path_factory.mktemp("packages")
    for name in ("numpy", "onnxruntime"):
        (packages / name).symlink_to(Path(find_spec(name).origin).parent)

    def run(*arguments):
        command = [sys.executable, "-S", *map(str, arguments)]
        return subprocess.run(command, env={"PYTHONPATH": packages}, capture_output=True, text=True)

    assert "No module named 'torch'" in run("-c", "import torch").stderr
    return run


def in_chunks(path, wave):
    """By the documented interface alone."""
    session = onnxruntime.InferenceSession(path)
    notes = session.get_modelmeta().custom_metadata_map
    rate, chunk, delay = (int(notes[key]) for key in ("sample_rate", "chunk", "delay"))
    assert chunk <= 0.02 * rate
    assert delay <= 0.04 * rate
    state, parts = np.zeros(session.get_inputs()[1].shape, np.float32), []
    padded = np.pad(wave, (0, delay + chunk))
    for start in range(0, len(wave) + delay, chunk):
        given = {"wave": padded[None, start : start + chunk], "state": state}
        enhanced, state = session.run(["enhanced", "next_state"], given)
        parts.append(enhanced[0])
    return np.concatenate(parts)[delay : delay + len(wave)]


def test_chunks_give_what_the_whole_file_gives(live):
    path, enhancer = live
    wave = noisy(400_001)
    wave[100_000:250_000] = 0
    wave[300_000:] *= 1e-3
    found, wanted = in_chunks(path, wave.numpy()), enhancer(wave, sample_rate=44100)
    assert error_db(found, wanted) < -60
    assert error_db(found[-20_000:], wanted[-20_000:]) < -60
    assert error_db(found, wave) > -30


def test_the_subtractor_streams_too(harken_cli):
    harken_cli("export", "enhance=streaming", "stream=true", "sample_rate=8000", "out=s.onnx")
    frontend, wave = harken.make_frontend(sample_rate=8000, enhance="streaming"), noisy(9001)
    wanted = frontend.enhance_audio([wave])[0].detach()
    assert error_db(in_chunks("s.onnx", wave.numpy()), wanted) < -60


def test_the_script_needs_no_torch_and_keeps_the_format(live, run_script, tmp_path):
    (path, enhancer), wave = live, noisy(50_001)
    script, source = path.with_name("run_my__live_.py"), tmp_path / "in.wav"
    soundfile.write(source, torch.stack([wave, wave / 2], 1), 44100, "PCM_24", format="WAVEX")
    assert "--each-channel" in run_script(script, source, tmp_path / "mono.wav").stderr
    assert run_script(script, source, tmp_path / "both.wav", "--each-channel").stderr == ""
    wanted = enhancer(wave, sample_rate=44100)
    assert error_db(soundfile.read(tmp_path / "mono.wav")[0], 0.75 * wanted) < -60
    assert error_db(soundfile.read(tmp_path / "both.wav")[0][:, 1], wanted / 2) < -60
    assert soundfile.info(tmp_path / "both.wav").subtype == "PCM_24"


def test_the_script_resamples_and_says_what_is_lost(live, run_script, tmp_path):
    (path, enhancer), wave = live, resample_poly(noisy(16001), 3, 1).astype(np.float32)
    soundfile.write(tmp_path / "in.wav", wave, 48000, "FLOAT")
    done = run_script(path.with_name("run_my__live_.py"), tmp_path / "in.wav", tmp_path / "o.wav")
    assert "sample_rate=48000" in done.stderr
    assert error_db(soundfile.read(tmp_path / "o.wav")[0], enhancer(wave, sample_rate=48000)) < -30


def test_the_script_loses_nothing_to_bad_input(live, run_script, tmp_path):
    script, source = live[0].with_name("run_my__live_.py"), tmp_path / "in.wav"
    source.write_bytes(b"RIFF....WAVEjunk")
    assert run_script(script, source, tmp_path / "o.wav").stderr.startswith(
        "error: The input is no"
    )
    assert "exists" in run_script(script, source, source).stderr
    assert [(own.name, own.stat().st_size) for own in tmp_path.iterdir()] == [("in.wav", 16)]


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_the_script_reads_and_writes_what_libsndfile_does(subtype, tmp_path):
    wave = np.random.default_rng(0).uniform(-1, 1, (9001, 3))
    soundfile.write(tmp_path / "a.wav", wave, 8000, subtype)
    with (tmp_path / "a.wav").open("rb") as source, (tmp_path / "b.wav").open("wb") as target:
        run_onnx.write_wav(target, *run_onnx.read_wav(source))
    first, second = (soundfile.read(tmp_path / name)[0] for name in ("a.wav", "b.wav"))
    assert soundfile.info(tmp_path / "b.wav").subtype == subtype
    assert error_db(second, first) < -130


@pytest.mark.parametrize(("rate", "new_rate"), [(44100, 16000), (8000, 44100), (48000, 16000)])
def test_the_script_resamples_as_harken_does(rate, new_rate):
    wave = noisy(30_001)[None]
    found = run_onnx.resampled(np.array_split(wave.numpy(), 7, 1), 1, rate, new_rate)
    wanted = harken.functional.resample(wave, rate, new_rate)
    assert error_db(np.concatenate([*found], 1), wanted) < -70


def test_the_script_joins_the_pieces_of_a_long_file_without_a_seam():
    enhancer = AudioEnhancer(harken.make_frontend(sample_rate=2000, enhance=CAUSAL))
    wave, sizes = noisy(2000 * 100 + 1)[None], []

    class Session:
        def run(self, _, inputs):
            sizes.append(inputs["wave"].size)
            return [enhancer(inputs["wave"]).detach().numpy()]

    found = run_onnx.enhanced(np.array_split(wave.numpy(), 99, 1), 1, Session(), 2000)
    assert error_db(np.concatenate([*found], 1), enhancer(wave).detach()) < -60
    assert max(sizes) < 2000 * 45


def test_a_script_that_was_edited_or_is_anothers_is_left_alone(tmp_path):
    write_script(model := tmp_path / "a b.onnx")
    protect_earlier_script(model)
    with pytest.raises(harken.HarkenError, match="left alone"):
        protect_earlier_script(tmp_path / "a-b.onnx")
    (script := tmp_path / "run_a_b.py").write_text("# mine\n" + script.read_text())
    with pytest.raises(harken.HarkenError, match="has been changed"):
        harken.export("mfcc", model, features=True)
