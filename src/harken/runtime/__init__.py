"""What every job needs: a device, processes, progress, tracking and checkpoints."""

from harken.runtime.models import check_model_folder, running_with, writing_model
from harken.runtime.outputs import writing_to
from harken.runtime.run import Device, Run, output_folder, running, write_once

__all__ = [
    "Device",
    "Run",
    "check_model_folder",
    "output_folder",
    "running",
    "running_with",
    "write_once",
    "writing_model",
    "writing_to",
]
