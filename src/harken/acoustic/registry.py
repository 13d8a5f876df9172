"""Scorers by the kind under which they are saved."""

from typing import Any

from harken.acoustic.gmm import Gmm
from harken.acoustic.scorer import Scorer
from harken.errors import unknown

SCORERS: dict[str, type[Scorer]] = {Gmm.kind: Gmm}


def make_scorer(kind: str, **shape: Any) -> Scorer:
    if kind not in SCORERS:
        raise unknown("kind of acoustic model", kind, SCORERS)
    return SCORERS[kind](**shape)
