"""An exported file holds a digest of itself, which tells whether harken may replace it."""

import hashlib
import os
from pathlib import Path
from typing import Any

from harken.common.extras import require
from harken.common.output_record import not_replaced

_KEY = "harken_digest"


def signed(model: Any) -> bytes:
    """The content of a ModelProto's file."""
    digest = _digest(model)
    model.metadata_props.add(key=_KEY, value=digest)
    return model.SerializeToString()


def protect_earlier_file(path: Path) -> None:
    """Earlier releases wrote no digest. Their files are known by their input and metadata."""
    if not os.path.lexists(path):
        return
    model = require("onnx", "onnx").ModelProto()
    try:
        model.ParseFromString(path.read_bytes())
    except Exception:  # protobuf has errors of its own
        raise not_replaced([path], edited=False) from None
    notes = {own.key: own for own in model.metadata_props}
    ends = [own.name for own in (*model.graph.input, *model.graph.output)]
    if _KEY in notes:
        digest = notes[_KEY].value
        model.metadata_props.remove(notes[_KEY])
        if digest != _digest(model):
            raise not_replaced([path], edited=True)
    elif "sample_rate" not in notes or ends not in (["wave", "enhanced"], ["wave", "features"]):
        raise not_replaced([path], edited=False)


def _digest(model: Any) -> str:
    return hashlib.sha256(model.SerializeToString()).hexdigest()[:24]
