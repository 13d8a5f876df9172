import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken.enhance import FixedPoint
from harken.testing import speechlike


@pytest.fixture
def frontend():
    return harken.make_frontend(enhance="streaming").double().requires_grad_(False)


def run(stream, chunks):
    return torch.cat([*map(stream.push, chunks), stream.finish()], 1)


def test_equals_equation_8_2_frame_by_frame(frontend):
    wave = speechlike(1, 5000)
    padded, window = np.pad(wave[0], (256, 600)), np.sin(np.pi * np.arange(512) / 512)
    expected, first = np.zeros_like(padded), []
    for start in range(0, len(padded) - 511, 256):
        spectrum = np.fft.rfft(padded[start : start + 512] * window)
        first = [*first, np.abs(spectrum)][:8]
        noise = np.mean(first, 0)
        clean = np.maximum(np.abs(spectrum) - noise, 0.5 * noise) * np.exp(1j * np.angle(spectrum))
        expected[start : start + 512] += np.fft.irfft(clean) * window
    np.testing.assert_allclose(frontend.enhance_audio(wave)[0], expected[256:5256], atol=1e-10)


@pytest.mark.parametrize("size", [7, 256, 1000])
def test_any_chunking_gives_the_same_audio(frontend, size):
    wave = speechlike(2, 4001)
    wave[1, :1500] = 0
    assert_close(
        run(frontend.enhancers["streaming"].stream(), wave.split(size, 1)),
        frontend.enhance_audio(wave),
    )


def test_memory_and_delay_do_not_grow(frontend):
    stream, received = frontend.enhancers["streaming"].stream(), 0
    for pushed in range(700, 70_000, 700):
        received += stream.push(speechlike(1, 700)).shape[1]
        held = [value for value in vars(stream).values() if isinstance(value, torch.Tensor)]
        assert sum(tensor.untyped_storage().nbytes() for tensor in held) < 8 * 1100
        assert pushed - received < 512


def test_fixed_point_error_falls_about_6_db_a_bit(frontend):
    wave = speechlike(1, 8000)
    exact = frontend.enhance_audio(wave)

    def error_db(bits):
        stream = frontend.enhancers["streaming"].stream(FixedPoint(bits, bits, bits + 8))
        fixed = run(stream, wave.split(900, 1))
        assert torch.equal(fixed, (fixed * 2 ** (bits - 1)).round() / 2 ** (bits - 1))
        return 20 * torch.log10((fixed - exact).norm() / exact.norm()).item()

    assert error_db(16) < -50
    assert error_db(12) - error_db(20) == pytest.approx(48, abs=6)
