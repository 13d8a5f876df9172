"""Carrying out a plan by its method."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from harken.common.startup import collector_paused
from harken.runtime import Run
from harken.tuning.budgeting import WARM_UP_SHARE
from harken.tuning.candidate import frozen_copy
from harken.tuning.plan import Plan
from harken.tuning.results import Tuned
from harken.tuning.search import search, settings_to_try
from harken.tuning.self_training import self_train
from harken.tuning.surrogate import tune_through_surrogate
from harken.tuning.tuner import tune_on_fixed_copies


def carry_out(plan: Plan[Any], run: Run, out: Path | None = None) -> Tuned[Any]:
    """`out` is the folder for checkpoints."""
    if plan.method == "fixed copies":
        return replace(tune_on_fixed_copies(plan, run), noise=plan.conditions.held_out)
    if plan.method == "self-training":
        return Tuned(self_train(plan, run), None, None, 0, [])
    if plan.method == "fresh noise":
        with collector_paused():  # Lightning is slow to import
            from harken.tuning.fresh.training import tune_in_fresh_noise
        return tune_in_fresh_noise(plan, run, out)
    start, further = plan.candidate, None
    # The warm-up undoes what a mask has learned through Whisper.
    untouched = [frozen_copy(start)] if plan.warm_up and start.frontend.has_whisper_mask else []
    if plan.warm_up:
        start = carry_out(plan.warm_up, run.with_share_of_time(WARM_UP_SHARE)).recognizer
    if plan.warm_up and plan.tries_surrogate:
        share = WARM_UP_SHARE / (1 - WARM_UP_SHARE)
        further = tune_through_surrogate(start, plan.warm_up, run.with_share_of_time(share))
    candidates = settings_to_try(start, further, plan.tries_other_enhancers)
    return search(plan, untouched + candidates, run, out)
