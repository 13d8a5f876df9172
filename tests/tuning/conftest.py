import pytest

from harken.data import add_noise, noise_source, sample_utterances


@pytest.fixture
def calibration(digits):
    return add_noise(sample_utterances(digits.train, 12, 0), noise_source("white"), 10)


@pytest.fixture
def noisy(digits):
    return add_noise(digits.test, noise_source("white"), 10)
