"""Signals, launchers, locked folders and poor terminals."""

import io
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numba.core.caching
import numpy as np
import pytest
import soundfile
import torch

from harken import HarkenWarning
from harken.cli.main import main
from harken.kernels.runtime import kernel
from harken.runtime import Run
from harken.runtime.launchers import launched_processes
from harken.runtime.lightning_loop import Loop, make_trainer

TRAIN = ["train", "data=digits", "data.train_voices=1", "data.test_voices=1", "acoustic=ctc"]
SLURM = {"SLURM_JOB_ID": "7", "SLURM_JOB_NAME": "job", "SLURM_PROCID": "0", "SLURM_NODEID": "0"}


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_during_training_gives_its_status(harken_cli, monkeypatch, number):
    monkeypatch.setattr(Loop, "on_train_batch_end", lambda *_: signal.raise_signal(number))
    handler = signal.getsignal(number)
    with pytest.raises(SystemExit) as stop:
        sys.exit(main([*TRAIN, "acoustic.width=8", "acoustic.epochs=1", "out=m"]))
    assert stop.value.code == 128 + number
    assert signal.getsignal(number) == handler
    assert not Path("m/model.json").exists()


def test_slurm_resumes_no_stray_checkpoint(tmp_path, monkeypatch):
    class Steps(Loop):
        def training_step(self, batch):
            taken.append(batch)

    monkeypatch.chdir(tmp_path)
    for name, value in {**SLURM, "SLURM_NTASKS": "4"}.items():
        monkeypatch.setenv(name, value)
    Path("hpc_ckpt_1.ckpt").write_text("another job's")
    taken = []
    make_trainer(Run(), "").fit(Steps(), torch.utils.data.DataLoader(range(3)))
    assert len(taken) == 3


def test_only_sruns_tasks_count_as_launched(harken_cli, monkeypatch):
    for name, value in {**SLURM, "SLURM_NTASKS": "4"}.items():
        monkeypatch.setenv(name, value)
    assert launched_processes() == 1
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    assert "started 4 processes" in harken_cli(*TRAIN, "devices=2", status=2).err


def test_under_srun_one_task_leads_a_sweep(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(800), 16000)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    step = {**SLURM, "SLURM_NTASKS": "2", "SLURM_STEP_ID": "0"}
    step |= {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port}
    sweep = ["extract", "-m", "input=a.wav", "format=npy,ark", "devices=2", "out=s"]
    script = f"from harken.cli.main import main; exit(main({sweep}) or main({sweep}))"
    tasks = [
        subprocess.Popen(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=os.environ | step | {"SLURM_PROCID": rank, "SLURM_LOCALID": rank},
            stdout=subprocess.PIPE,
            text=True,
        )
        for rank in "01"
    ]
    try:
        said = [task.communicate(timeout=200)[0] for task in tasks]
    finally:
        for task in tasks:
            task.kill()
    assert [task.returncode for task in tasks] == [0, 0]
    assert [own.count("already done") for own in said] == [2, 0]
    assert json.loads((tmp_path / "s/format=ark/index.jsonl").read_text())["id"] == "a"


def test_a_kernel_runs_where_nothing_can_be_cached(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.warns(HarkenWarning, match="NUMBA_CACHE_DIR"):
        assert kernel(lambda x: x + 1)(2) == 3


def test_output_that_cannot_encode_a_name_escapes_it(harken_cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    Path("t.csv").write_text("path\n\u65e5.wav", "utf-8")
    assert main(["check", "input=t.csv"]) == 1
    sys.stdout.flush()
    assert rb"\u65e5.wav" in sys.stdout.buffer.getvalue()


def test_a_command_ends_quietly_beside_triton():
    pytest.importorskip("triton")
    code = "import triton; from harken.cli.main import main; main(['evaluate', 'nothing=1'])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stderr.startswith("error: ")
    assert "leaked" not in done.stderr
