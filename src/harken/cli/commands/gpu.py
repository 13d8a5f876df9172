"""`harken gpu`."""

from harken import functional as F
from harken.cli.configs import Config
from harken.common.options import checked
from harken.errors import HarkenError, warn
from harken.evaluation.gpu_report import check_kernels, describe_machine, time_frontends
from harken.reporting.tables import print_table
from harken.runtime import running


def main(config: Config) -> None:
    sizes = (
        checked("utterances", config["utterances"], int, low=1, high=4096),
        checked("seconds", config["seconds"], float, low=0.1, high=30),
        checked("repeats", config["repeats"], int, low=1),
    )
    with running(config["seed"], config["device"], progress=False) as run:
        if run.device.type != "cuda" and config["device"] != "cpu":
            raise HarkenError("torch finds no NVIDIA or AMD GPU here. device=cpu times the CPU.")
        print_table(describe_machine(run.device))
        if run.device.type == "cuda" and F.has_triton():
            print_table(list(check_kernels(run.device)))
        elif run.device.type == "cuda":
            warn("Triton is not installed, so the torch definitions are timed.")
        print_table(time_frontends(run.device, *sizes), digits=2)
