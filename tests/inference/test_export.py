import os
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

import harken
from harken.frontends import FRONTENDS, AudioEnhancer
from harken.inference import export
from harken.testing import speechlike


def assert_close_at_any_length(path, expected):
    session = onnxruntime.InferenceSession(path)
    speech = speechlike(1, 90_001).float() + 0.01 * torch.randn(1, 90_001)
    speech[:, 20_000:30_000] = 0
    for wave in (
        speech[:, :1],
        speech[:, :399],
        speech[:, :1600],
        speech * 1e-3,
        speech,
        0 * speech,
    ):
        found, wanted = (
            session.run(None, {"wave": wave.numpy()})[0],
            expected(wave).detach().numpy(),
        )
        assert found.shape == wanted.shape
        assert np.linalg.norm(found - wanted) <= 10 ** (-50 / 20) * max(
            np.linalg.norm(wanted), wanted.ndim - 2 and wanted.size**0.5
        )
    return session


def test_a_tuned_enhancer_runs_under_onnx_runtime(harken_cli):
    recognizer = harken.load(lambda audio: "")
    recognizer.frontend.set_enhancement(["mask", "share"])
    for parameter in recognizer.frontend.parameters():
        parameter.data += torch.randn_like(parameter) * (0.01 if parameter.numel() != 192 else 1)
    recognizer.save("tuned")
    said = harken_cli("export", "model=tuned", "out=a/enhancer.onnx")
    assert ("not tuned for" in said.out, said.err) == (True, "")
    session = assert_close_at_any_length("a/enhancer.onnx", harken.load_enhancer("tuned"))
    assert session.get_modelmeta().custom_metadata_map["sample_rate"] == "16000"
    assert sorted(path.name for path in Path("a").iterdir()) == ["enhancer.onnx", "run_enhancer.py"]
    assert b"site-packages" not in Path("a/enhancer.onnx").read_bytes()


@pytest.mark.parametrize("name", ["mfcc", "kaldi_mfcc", "torchaudio_mfcc", "whisper"])
def test_front_ends_run_under_onnx_runtime(harken_cli, name):
    harken_cli("export", f"frontend={name}", "out=f.onnx")
    assert_close_at_any_length("f.onnx", lambda wave: harken.make_frontend(name)(wave)[0])


def test_a_front_end_with_other_options_behind_the_mask(tmp_path):
    options = {
        "normalize": "mean_var",
        "normalize_over": "sliding",
        "subframes": 2,
        "log_energy": True,
    }
    frontend = harken.make_frontend(sample_rate=8000, enhance="mask", **options)
    assert_close_at_any_length(
        export(frontend, tmp_path / "f.onnx", features=True), lambda wave: frontend(wave)[0]
    )


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("enhance=mask stream=true", "streaming=true"),
        ("enhance=[mask,log_mmse] stream=true", "[mask,log_mmse] cannot stream"),
        ("frontend=mfcc stream=true", "Features cannot"),
        ("enhance=mask chunk=0.01", "needs stream=true"),
        ("seed=0", "Give a tuned model="),
    ],
)
def test_what_cannot_be_exported_is_named(harken_cli, option, message):
    assert message in harken_cli("export", *option.split(), "out=f.onnx", status=2).err
    assert not list(Path().iterdir())


# An export takes seconds, so only the first few of each list run unless this is set.
EVERY = pytest.mark.skipif(not os.environ.get("HARKEN_EVERY_EXPORT"), reason="HARKEN_EVERY_EXPORT")


def cases(quick, others):
    return [*quick, *(pytest.param(own, marks=EVERY) for own in others)]


def as_if_tuned(frontend):
    torch.manual_seed(0)
    if {"vts", "cdcn"} & frontend.enhancers.keys():
        frontend.learn_clean_speech([(speechlike(8, 32000).float(), None)])
    for parameter in frontend.parameters():
        parameter.data += 0.2 * torch.randn_like(parameter)
    return frontend


@pytest.mark.parametrize(
    "enhance",
    cases(
        [{"log_mmse": {}, "mfns": {"by_snr": True, "noise": "recursive"}}],
        [
            *("subtraction", "kamath", "mbss", "wiener", "mmse", "psc", "streaming", "vts", "cdcn"),
            {"css": {"phase": "tangent"}},
            {"css": {"phase": "intersection"}},
            {"subtraction": {"noise": "initial"}, "mfns": {"noise": "minimum"}, "share": {}},
        ],
    ),
    ids=str,
)
def test_the_hand_designed_enhancers_run_under_onnx_runtime(enhance, tmp_path):
    enhancer = AudioEnhancer(as_if_tuned(harken.make_frontend(enhance=enhance)))
    assert_close_at_any_length(export(enhancer, tmp_path / "e.onnx"), enhancer)


@pytest.mark.parametrize(
    "options",
    cases(
        [{"name": "swlp", "order": 4, "learn_ste_window": True}],
        [{"name": name} for name in FRONTENDS if not FRONTENDS[name].is_plain_fourier],
    ),
    ids=str,
)
def test_the_envelopes_run_under_onnx_runtime(options, tmp_path):
    frontend = as_if_tuned(harken.make_frontend(**options))
    path = export(frontend, tmp_path / "f.onnx", features=True)
    assert_close_at_any_length(path, lambda wave: frontend(wave)[0])


class Late(torch.nn.Module):
    """Its gain depends on all of its input, and it lags by 8 samples."""

    def __init__(self):
        super().__init__()
        self.filter = torch.nn.Conv1d(1, 1, 5, bias=False)
        self.filter.weight.data = torch.tensor([[[0.1, 0.2, 0.5, 0.1, 0.05]]])

    def forward(self, wave):
        filtered = self.filter(torch.nn.functional.pad(wave, (10, 0))[None])[0]
        return filtered / (1 + 10 * wave.abs().mean())


def test_a_torch_denoiser_is_exported_with_its_delay_taken_out(tmp_path):
    options = {"denoiser": {"function": Late()}}
    path = export(harken.make_frontend(enhance=options), tmp_path / "e.onnx", sample_rate=48000)
    options["denoiser"]["delay"] = 8 / 16000
    enhancer = AudioEnhancer(harken.make_frontend(enhance=options))
    wave = speechlike(1, 50_001).float() + 0.01 * torch.randn(1, 50_001)
    (found,) = onnxruntime.InferenceSession(path).run(None, {"wave": wave.numpy()})
    # The silence that follows the audio is longer where the delay is not given.
    wanted = enhancer(wave, sample_rate=48000).detach().numpy()
    assert np.linalg.norm(found - wanted) < 0.05 * np.linalg.norm(wanted)
    with pytest.raises(harken.HarkenError, match="NumPy arrays cannot be exported"):
        export(harken.make_frontend(enhance=lambda x: x / 2), tmp_path / "other.onnx")
