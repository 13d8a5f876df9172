"""Audio that a shell command writes, as Kaldi's and lhotse's lists may ask for."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from harken.audio import Channel
from harken.common.files import atomic_file
from harken.common.programs import run_program
from harken.data.lists.entries import Reading
from harken.data.lists.unpacked_audio import UnpackedAudio, temporary_path
from harken.errors import HarkenError


def require_consent(command: str, reading: Reading) -> None:
    if not reading.allow_commands:
        raise HarkenError(
            f"the audio comes from the command {command[:200]!r}, which was not run. If you trust "
            "this list, add allow_commands=true."
        )


@dataclass(frozen=True, slots=True)
class CommandAudio(UnpackedAudio):
    """A command runs once. Its output stays in a temporary folder until the process ends."""

    command: str
    offset: float = 0.0
    duration: float | None = None
    channel: Channel = None

    def files(self) -> list[Path]:
        """Those that the command names."""
        words = re.split(r"""[\s'"=|<>;]+""", self.command)
        return [Path(word) for word in words if os.path.isfile(word)]  # noqa: PTH113

    def _unpacked(self) -> Path:
        if not (path := temporary_path(self.command)).exists():
            _run(self.command, path)
        return path


def _run(command: str, path: Path) -> None:
    with atomic_file(path) as file:
        done = run_program(command, file)
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
            raise HarkenError(
                f"The command {command!r} failed with status {done.returncode}: {said}"
            )
