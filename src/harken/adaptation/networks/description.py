"""The plan of an adaptation in words."""

from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.task import Task
from harken.runtime import Run
from harken.runtime.announcements import amount_of, announce, counted
from harken.tuning import description
from harken.tuning.options import TuningOptions

_UNUSED = {"paths", "signal_weight", "calls"}


def announce_plan(plan: AdaptationPlan, task: Task, run: Run) -> None:
    options, adapter, condition = plan.options, plan.adapter, plan.training_condition
    guessed = plan.untranscribed.speech if plan.untranscribed else []
    how = f"LoRA of rank {adapter.rank}" if plan.learns == "lora" else "full fine-tuning"
    restyled = plan.original.is_attention_decoder and adapter.style == "model"
    steps = f"{counted(options.rounds, 'round')} of {counted(options.steps, 'step')}"
    unused = sorted(_UNUSED.intersection(TuningOptions.parse(plan.given).changed()))
    rows = {
        "Learns": description.what_learns(plan),
        "Speech": f"{amount_of(plan.training + guessed)}, "
        + (f"mostly with a new draw of {condition}" if condition.varies else str(condition)),
        "Targets": _targets(plan)
        + ", with the model's own case and punctuation where they have none" * restyled,
        "Loss": task.loss_name,
        "Keeps": f"the original's outputs for {amount_of(plan.general)}, in "
        f"{100 * adapter.keep_share:.0f} % of the steps"
        if plan.general
        else "",
        "Validation": f"disagreement with the guesses for {amount_of(plan.validation)}, held out, "
        "after each round"
        if plan.estimates
        else description.what_validates(plan),
        "Test": f"{amount_of(plan.test)}, which choose nothing" if plan.test else "",
        "Steps": f"{steps} of {options.batch_seconds:g} s by {options.optimizer.capitalize()}",
        "Not used": ", ".join(f"tuning.{name}" for name in unused),
    }
    announce(f"adapting a network by {how}", rows, run)


def _targets(plan: AdaptationPlan) -> str:
    if not plan.untranscribed:
        return "the transcripts"
    guesses = "the model's stable guesses, made anew for each round"
    if teacher := plan.untranscribed.teacher:
        guesses = f"the guesses of {teacher.reference['name']}"
    return (
        f"{counted(len(plan.training), 'transcript')}, and {guesses}" if plan.training else guesses
    )
