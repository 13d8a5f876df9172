import pytest
import torch

from harken import HarkenError
from harken.cli.main import main
from harken.runtime import running


def test_the_report_names_the_versions_and_times_each_frontend(capsys, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    assert main(["gpu", "device=cpu", "utterances=1", "seconds=0.2", "repeats=1"]) == 0
    report = capsys.readouterr().out
    assert torch.__version__.partition("+")[0] in report
    assert [report.count(f"| {name} ") for name in ("torchaudio MFCC", "swlp", "mvdr")] == [2] * 3


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_without_a_gpu_it_says_so(capsys):
    assert main(["gpu"]) == 2
    assert "no NVIDIA or AMD GPU" in capsys.readouterr().err


def test_mps_is_offered_where_there_is_one_and_its_lack_of_float64_is_explained(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    with pytest.raises(HarkenError, match="not available"), running(0, "mps", False):
        pass
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    with pytest.raises(HarkenError, match=r"no float64.*device=cpu"), running(0, "mps", False):
        raise TypeError("Cannot convert a MPS Tensor to float64 dtype")
