"""Tuning on a recogniser's own hypotheses (Kleinschmidt 2010, section 6.2)."""

from dataclasses import replace

from harken.common.process_group import SINGLE_PROCESS
from harken.inference.decoding import recognize_all
from harken.runtime import Run
from harken.tuning.candidate import frozen_copy, unfreeze
from harken.tuning.plan import Plan
from harken.tuning.tuner import R, Tuner


def self_train(plan: Plan[R], run: Run) -> R:
    """Each pass decodes anew, and goes on from the last. Every process does all the work."""
    current, alone = frozen_copy(plan.candidate), replace(run, processes=SINGLE_PROCESS)
    speech = plan.training + plan.validation
    # Copies of one recording share an id, and each is decoded by itself.
    numbered = [replace(utterance, id=str(n)) for n, utterance in enumerate(speech)]
    for passes_left in range(plan.passes, 0, -1):
        own_run = alone.with_share_of_time(1 / passes_left)
        decoded = recognize_all(current, numbered, alone)
        labelled = {int(n): replace(speech[int(n)], text=text) for n, text in decoded.items()}
        one_pass = replace(
            plan,
            original=frozen_copy(current),
            candidate=(candidate := frozen_copy(current)),
            parameters=unfreeze(candidate, plan.options),
            training=[own for n, own in labelled.items() if n < len(plan.training)],
            validation=[own for n, own in labelled.items() if n >= len(plan.training)],
        )
        current = Tuner.of_plan(one_pass, own_run).run_to_end().recognizer
    return current
