"""The plan of an adaptation in words."""

from harken.adaptation.networks.plan import AdaptationPlan
from harken.adaptation.networks.task import Task
from harken.runtime import Run
from harken.runtime.announcements import amount_of, announce, counted
from harken.tuning import description
from harken.tuning.options import TuningOptions

_UNUSED = {"paths", "signal_weight", "calls"}


def announce_plan(plan: AdaptationPlan, task: Task, run: Run) -> None:
    options, adapter, condition = plan.options, plan.adapter, plan.condition
    how = f"LoRA of rank {adapter.rank}" if plan.learns == "lora" else "full fine-tuning"
    restyled = plan.original.is_attention_decoder and adapter.style == "model"
    steps = f"{counted(options.rounds, 'round')} of {counted(options.steps, 'step')}"
    unused = sorted(_UNUSED.intersection(TuningOptions.parse(plan.given).changed()))
    rows = {
        "Learns": description.what_learns(plan),
        "Speech": f"{amount_of(plan.training)}, "
        + (f"mostly with a new draw of {condition}" if condition.varies else str(condition)),
        "Targets": "the transcripts"
        + ", with the model's own case and punctuation where they have none" * restyled,
        "Loss": task.loss_name,
        "Keeps": f"the original's outputs for {amount_of(plan.general)}, in "
        f"{100 * adapter.keep_share:.0f} % of the steps"
        if plan.general
        else "",
        "Validation": description.what_validates(plan),
        "Test": f"{amount_of(plan.test)}, which choose nothing" if plan.test else "",
        "Steps": f"{steps} of {options.batch_seconds:g} s by {options.optimizer.capitalize()}",
        "Not used": ", ".join(f"tuning.{name}" for name in unused),
    }
    announce(f"adapting a network by {how}", rows, run)
