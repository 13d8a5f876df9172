"""The script that is written beside an ONNX file, and runs it without harken."""

import hashlib
import os
import re
from pathlib import Path

from harken.common.files import write_file
from harken.common.output_record import not_replaced

_TEMPLATE = Path(__file__).with_name("run_onnx.py")
_MARK = "# Written by harken export: "


def script_of(model: Path) -> Path:
    """Python can import a file of such a name."""
    return model.with_name("run_" + re.sub(r"\W", "_", model.stem) + ".py")


def write_script(model: Path) -> None:
    text = _TEMPLATE.read_text("utf-8").replace('"MODEL.onnx"', ascii(model.name))
    write_file(script_of(model), f"{text}{_MARK}{_digest(text)}\n")


def protect_earlier_script(model: Path) -> None:
    if os.path.lexists(path := script_of(model)):
        whole = path.read_text("utf-8", "replace") if path.is_file() else ""
        text, mark, digest = whole.rpartition(_MARK)
        if digest.strip() != _digest(text):
            raise not_replaced([path], edited=bool(mark))
        if ascii(model.name) not in text:  # it is another file's
            raise not_replaced([path], edited=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
