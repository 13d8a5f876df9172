"""conf/shared/tuning.yaml, made from the options' classes. Run this file to write it again."""

import json

from harken.common.options import help_of
from harken.common.startup import CONFIG_DIR
from harken.recognizer import OBJECTIVES
from harken.recognizer.decoder_objectives import DECODER
from harken.tuning import Calibration, TuningOptions
from harken.tuning.defaults import DEPEND_ON_THE_PLAN
from harken.tuning.plan import SIGNAL

PATH = CONFIG_DIR / "shared/tuning.yaml"


def tuning_yaml():
    objectives = ", ".join([*(n for n in OBJECTIVES if n not in OBJECTIVES.origins), DECODER])
    lines = [
        "# @package _global_",
        "# Written by tests/support/config_text.py, from harken/tuning/options.py.",
        f"objective: null  # {objectives} or {SIGNAL}; null, here and below, is what suits",
        "objective_options: {}  # of a plug-in's objective; set each as objective.NAME=VALUE",
    ]
    for section, kind in (("calibration", Calibration), ("tuning", TuningOptions)):
        lines.append(f"{section}:")
        for name, value in kind().as_dict().items():
            value = None if name in DEPEND_ON_THE_PLAN else value
            shown = value if isinstance(value, str) and value.isalpha() else json.dumps(value)
            sentence = help_of(kind)[name]
            lines.append(f"  {name}: {shown}  # {sentence[0].lower()}{sentence[1:].rstrip('.')}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(tuning_yaml())
