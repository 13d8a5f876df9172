"""Scorers by the kind under which they are saved, and GMM trainers by name."""

from typing import Any

from harken.acoustic.gmm import Gmm, SatGmm
from harken.acoustic.scorer import Scorer
from harken.acoustic.tdnn import Tdnn
from harken.acoustic.training import GmmTrainer
from harken.acoustic.triphone_training import SatTrainer, TriphoneTrainer
from harken.acoustic.weighted import Weighted
from harken.errors import unknown

SCORERS: dict[str, type[Scorer]] = {scorer.kind: scorer for scorer in (Gmm, SatGmm, Tdnn, Weighted)}
GMM_TRAINERS: dict[str, type[GmmTrainer]] = {
    "gmm_mono": GmmTrainer,
    "gmm_tri": TriphoneTrainer,
    "gmm_sat": SatTrainer,
}


def make_scorer(kind: str, **shape: Any) -> Scorer:
    if kind not in SCORERS:
        raise unknown("kind of acoustic model", kind, SCORERS)
    return SCORERS[kind](**shape)
