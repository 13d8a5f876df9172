"""Short seeded runs of each method give what they gave at release. Run this file to record them."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import pytest

import harken
from harken.data import Condition, synthetic_digits
from harken.enhance.mask import stage
from harken.enhance.mask.stage import shipped_weights
from harken.tuning import Calibration

RECORDED = Path(__file__).with_name("recorded")
NOISY = Condition("white", 5)
FRESH = {"rounds": 2, "steps": 3, "batch_seconds": 6}
FIXED = {"enhance": "best", "rounds": 2, "steps": 5, "calibration": Calibration(10, 2)}
RUNS = {
    "fresh noise": ("clean", FRESH),
    "fresh noise, untranscribed": ("clean, untranscribed", FRESH),
    "fresh noise, from the recordings": ("noisy", FRESH),
    "fixed copies": ("clean", FIXED),
    "fixed copies, untranscribed": ("clean, untranscribed", FIXED),
    "fixed copies, by a line search": ("noisy", {"optimizer": "cg", "rounds": 2, "steps": 2}),
    "self-training": ("noisy, untranscribed", {"enhance": "mfns"}),
    "search": ("clean", {"enhance": "log_mmse", "calls": 60}),
}


# The recorded errors are the validation set's, which a test set would take the place of.
@patch("harken.tuning.planning._spare_speech", lambda *_: [])
# These were the mask's pretrained weights when the runs were recorded.
@patch.object(stage, "shipped_weights", lambda _: shipped_weights(Path("voice.safetensors")))
def figures(name):
    (has, options), model = RUNS[name], harken.load(RECORDED / "model")
    speech = synthetic_digits(train_voices=2, test_voices=0).train
    speech = NOISY.apply(speech, "calibrate") if "noisy" in has else speech
    speech = [replace(u, text="") for u in speech] if "untranscribed" in has else speech
    tuned = harken.tune(
        # With the text rules that the run was recorded under.
        harken.load(model.transcribe, text_rules="whisper") if name == "search" else model,
        speech,
        condition=NOISY if "clean" in has else None,
        **options,
    )
    frontend = tuned.recognizer.frontend
    return {
        "enhancers": list(frontend.enhancers),
        "steps": tuned.steps,
        "errors": [own.errors for own in (tuned.before, tuned.after) if own],
        "losses": [own.loss for own in tuned.history],
        "norms": [float(own.detach().norm()) for own in frontend.parameters()][-4:],
    }


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_recorded_figures(name):
    found, recorded = figures(name), json.loads((RECORDED / "figures.json").read_text())[name]
    assert (found["enhancers"], found["steps"]) == (recorded["enhancers"], recorded["steps"])
    # Another processor rounds differently.
    assert found["errors"] == pytest.approx(recorded["errors"], abs=1)
    assert found["losses"] == pytest.approx(recorded["losses"], rel=3e-3)
    assert found["norms"] == pytest.approx(recorded["norms"], rel=3e-3)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        lines = (f"{json.dumps(name)}: {json.dumps(figures(name))}" for name in RUNS)
        (RECORDED / "figures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
