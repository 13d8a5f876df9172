"""A plan in words."""

from collections.abc import Iterable

from torch import Tensor

from harken.data.text.scripts import is_unspaced
from harken.recognizer import DifferentiableRecognizer
from harken.runtime import Run
from harken.runtime.announcements import amount_of, announce, counted, seconds_of, size_of
from harken.runtime.progress import duration
from harken.tuning.candidate import R, hidden_matrices
from harken.tuning.options import TuningOptions
from harken.tuning.plan import SIGNAL, Plan

_TITLES = {
    "fresh noise": "tuning by backprop, in fresh noise",
    "fixed copies": "tuning by backprop, on fixed copies",
    "self-training": "tuning by backprop, by self-training",
    "search": "tuning by a search, since the recogniser has no gradient",
}
_OPTIMIZERS = {"adam": "Adam", "muon": "Muon", "lbfgs": "L-BFGS", "cg": "conjugate gradients"}


def announce_plan(plan: Plan[R], run: Run) -> None:
    if run.progress:
        announce(_TITLES[plan.method], describe(plan), run)


def describe(plan: Plan[R]) -> dict[str, str]:
    return {
        "Learns": what_learns(plan),
        "Speech": _speech(plan),
        "Targets": _targets(plan),
        "Loss": _loss(plan),
        "Validation": what_validates(plan),
        "Test": _test(plan),
        "Steps": _steps(plan),
        "Not used": ", ".join(f"tuning.{name}" for name in _unused_options(plan)),
    }


def what_learns(plan: Plan[R]) -> str:
    model = plan.candidate
    if plan.method == "search":
        others = ", or another enhancer" * plan.tries_other_enhancers
        settings = f"the settings of {', '.join(model.frontend.enhancers)}{others}"
        return f"{what_learns(plan.warm_up)}, and then {settings}" if plan.warm_up else settings
    parts: dict[str, Iterable[Tensor]] = {
        name: own.parameters() for name, own in model.frontend.enhancers.items()
    }
    parts["the front-end"] = model.frontend.parameters()
    parts["the recogniser"] = model.trainable_weights().values()
    left, named = set(plan.parameters), []
    for name, parameters in parts.items():
        if learning := left.intersection(parameters):
            named.append(f"{name} ({size_of(learning)})")
            left -= learning
    return ", ".join(named)


def _speech(plan: Plan[R]) -> str:
    recordings = list({own.id: own for own in reversed(plan.training)}.values())
    amount, condition = amount_of(recordings), plan.condition
    if plan.method == "fresh noise":
        if condition.varies:
            return f"{amount}, with a new draw of {condition} at every step"
        return f"{amount}, as recorded, and with noise from the other recordings added"
    copies = len(plan.training) // max(1, len(recordings)) - 1
    if condition.varies and copies:
        return f"{amount}, each clean and in {counted(copies, 'draw')} of {condition}"
    return f"{amount}, {'in ' * bool(condition.varies or condition.codec)}{condition}"


def _targets(plan: Plan[R]) -> str:
    if plan.objective == SIGNAL and plan.method != "search":
        return "the clean audio"
    if plan.method == "self-training":
        return f"the model's own hypotheses, decoded anew for each of {plan.passes} passes"
    missing = len({own.id for own in plan.training if not own.text})
    audio = "the clean audio" if plan.condition.varies else "the recordings"
    hypotheses = f"the model's hypotheses for {audio}"
    if any(own.text for own in plan.training):
        return "the transcripts" + f", and for {missing} without one {hypotheses}" * bool(missing)
    return hypotheses


def _loss(plan: Plan[R]) -> str:
    if plan.method == "search":
        return "word errors"
    if plan.objective == SIGNAL:
        return SIGNAL
    assert isinstance(plan.candidate, DifferentiableRecognizer)
    name, weight = (
        plan.objective_name or plan.candidate.default_objective,
        plan.options.signal_weight,
    )
    return f"{name} + {weight:g} x {SIGNAL}" if weight and plan.method == "fresh noise" else name


def what_validates(plan: Plan[R]) -> str:
    if not plan.validation:
        if plan.given.get("held_out") == 0:
            return "none, since tuning.held_out is 0"
        return "none, since no speech with a reference can be held out. The result is unchecked"
    recordings = list({own.id: own for own in plan.validation}.values())
    amount = f"{amount_of(recordings)}, held out"
    used = duration(min(plan.validation_seconds, whole := seconds_of(recordings)))
    if plan.method == "fresh noise" and used != duration(whole):
        amount = f"{used} from {amount}"
    against = " against its own hypotheses" * (plan.method == "self-training")
    when = "at the end" if plan.method == "search" else "after each round"
    rate = "CER" if is_unspaced(" ".join(own.text for own in recordings)) else "WER"
    return f"{rate}{against} on {amount}, {when}"


def _test(plan: Plan[R]) -> str:
    parts = [amount_of(plan.test) if plan.test else "", plan.conditions.held_out]
    held = " in ".join(filter(None, parts))
    return f"{held}, held out" if held and plan.validation else ""


def _steps(plan: Plan[R]) -> str:
    options = plan.options
    if plan.method == "search":
        first = f"{_steps(plan.warm_up)} on the signal loss, then " if plan.warm_up else ""
        first += (
            "as many through a surrogate model if there is enough speech, then "
            * plan.tries_surrogate
        )
        return f"{first}at most {options.calls} calls of the recogniser"
    optimizer = options.optimizer
    if optimizer == "muon" and set(plan.parameters).isdisjoint(hidden_matrices(plan.candidate)):
        optimizer = "adam"  # which is what Muon does for all other parameters
    each = " in each pass" * (plan.method == "self-training")
    rounds, steps = counted(options.rounds, "round"), counted(options.steps, "step")
    return f"{rounds} of {steps}{each} by {_OPTIMIZERS[optimizer]}"


def _unused_options(plan: Plan[R]) -> list[str]:
    """Those that the user changed, and that this method has no use for."""
    changed = set(TuningOptions.parse(plan.given).changed())
    if plan.method == "search":
        unused = {"paths", "patience"} if plan.warm_up else changed - {"calls", "held_out"}
    else:
        fixed = plan.method != "fresh noise"
        unused = {"calls", *(["batch_seconds", "signal_weight"] if fixed else [])}
    return sorted(changed & unused)
