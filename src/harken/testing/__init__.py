"""The checks that harken's own stages pass, for the tests of plug-ins."""

from harken.testing.frontends import (
    assert_finite_on_awkward_audio,
    assert_gradients_are_right,
    assert_independent_of_the_batch,
    assert_independent_of_the_level,
    assert_runs_on_another_device,
    assert_runs_on_fake_cuda,
    check_enhancer,
    check_frontend,
)
from harken.testing.models import check_acoustic_model, check_recognizer
from harken.testing.signals import awkward, speechlike

__all__ = [
    "assert_finite_on_awkward_audio",
    "assert_gradients_are_right",
    "assert_independent_of_the_batch",
    "assert_independent_of_the_level",
    "assert_runs_on_another_device",
    "assert_runs_on_fake_cuda",
    "awkward",
    "check_acoustic_model",
    "check_enhancer",
    "check_frontend",
    "check_recognizer",
    "speechlike",
]
