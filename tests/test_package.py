import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_loads_no_torch_and_the_library_no_hydra_or_lightning():
    python(
        "-c",
        "import sys, harken, harken.cli.main; harken.cli.main.main(['train', '--help'])\n"
        "assert 'torch' not in sys.modules\n"
        "harken.make_frontend('swlp'), harken.load, harken.tune, harken.functional.lpc\n"
        "assert not {'hydra', 'omegaconf', 'lightning'} & sys.modules.keys()",
    )


def test_the_wheel_finds_its_configs_from_any_folder(tmp_path):
    site = tmp_path / "site"
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        ROOT,
    )
    (empty := tmp_path / "empty").mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site), "HOME": str(empty)}}
    found = python("-c", "from harken.cli.configs import CONFIG_DIR; print(CONFIG_DIR)", **options)
    assert found.strip() == str(site / "harken" / "conf")
    assert "ste_window: 16" in python(
        site / "bin/harken", "train", "frontend=wlp", "--cfg", "job", **options
    )
    assert (site / "harken/data/digits.dic").is_file()
