from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

import harken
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


@pytest.mark.parametrize("enhance", [["mask", "share"], {"mask": {"causal": True}}])
def test_a_tuned_enhancer_runs_under_onnx_runtime(harken_cli, enhance):
    recognizer = harken.load(lambda audio: "")
    recognizer.frontend.set_enhancement(enhance)
    for parameter in recognizer.frontend.parameters():
        parameter.data += torch.randn_like(parameter) * (0.01 if parameter.numel() != 192 else 1)
    recognizer.save("tuned")
    said = harken_cli("export", "model=tuned", "out=a/enhancer.onnx")
    assert ("not tuned for" in said.out, said.err) == (True, "")
    session = assert_close_at_any_length("a/enhancer.onnx", harken.load_enhancer("tuned"))
    assert session.get_modelmeta().custom_metadata_map["sample_rate"] == "16000"
    assert [path.name for path in Path("a").iterdir()] == ["enhancer.onnx"]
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
        ("enhance=[mask,log_mmse]", "log_mmse cannot"),
        ("frontend=swlp", "swlp cannot"),
        ("seed=0", "Give a tuned model="),
    ],
)
def test_what_cannot_be_exported_is_named(harken_cli, option, message):
    assert message in harken_cli("export", option, "out=f.onnx", status=2).err
    assert not list(Path().iterdir())
