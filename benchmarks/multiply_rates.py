"""How close each CPU kernel of the front-ends comes to the processor's rate of multiplying."""

from functools import partial

import numpy as np
import torch

import harken
from common.bench import Bench, parser
from harken import functional as F
from harken.evaluation.speed import median_times
from harken.kernels.lanes import as_vectors
from harken.kernels.runtime import kernel
from harken.kernels.simd import VECTOR_BYTES

ROUNDS, CHAINS, SAMPLES, BINS = 500_000, 12, 400, 257
FILTERS = 2 * BINS  # each bin is in two triangles


@kernel
def multiply_for(rounds, numbers):
    """In registers, and in enough chains that none waits."""
    v = as_vectors(numbers)
    a, b, c, d, e, f = v[0], v[1], v[2], v[3], v[4], v[5]
    g, h, i, j, k, m, x = v[6], v[7], v[8], v[9], v[10], v[11], v[12]
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        g, h, i, j, k, m = g * x + x, h * x + x, i * x + x, j * x + x, k * x + x, m * x + x
    v[0] = a + b + c + d + e + f + g + h + i + j + k + m


def envelope_products(order, correlations):
    """The cosine series, its sums over half of the bins, the inverse roots and the filters."""
    return (order + 1) * (correlations * (order + 2) // 2 + BINS // 2 + 1) + 11 * BINS + FILTERS


def jobs_for(wave):
    """By name: the bits of its numbers, its products for each frame, and the job."""
    analysis = harken.make_frontend().analysis
    frames = analysis.framing(wave, torch.tensor([wave.shape[1]]))[0]
    read = partial(F.envelope_bands, n_fft=512, filters=analysis.filterbank(wave.dtype))
    r, (low, high) = F.autocorrelation(frames, 60), (F.lpc(frames, n)[0] for n in (20, 60))
    fft = 4 * 64 * 12 + 129 * 8  # four stages of radix 4, and the split into real parts
    return len(frames), {
        "FFT and filters": (
            32,
            fft + 2 * BINS + FILTERS,
            partial(F.fourier_bands, frames, **read.keywords, magnitudes=True),
        ),
        "autocorrelation, order 60": (
            64,
            3 * sum(SAMPLES - lag for lag in range(61)) // 4,
            partial(F.autocorrelation, frames, 60),
        ),
        "Levinson, order 60": (64, 60 * 61, partial(F.levinson, r)),
        "MVDR envelope and filters, order 60": (
            64,
            envelope_products(60, 2),
            partial(read, high, magnitudes=True, mvdr=True),
        ),
        "all-pole envelope and filters, order 20": (
            64,
            envelope_products(20, 1),
            partial(read, low, magnitudes=True),
        ),
        # For each column: the Gram matrix, the lag matrix and the refinement. Then Cholesky.
        "SWLP, order 20": (
            32,
            (SAMPLES + 20) * (231 + 20 + 42) + 20**3 // 6,
            partial(F.swlp, frames, 20, 16),
        ),
    }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    torch.set_num_threads(1)
    frames, jobs = jobs_for(bench.data.speech_batch(4, 8).reshape(1, -1))
    peak = partial(multiply_for, ROUNDS, np.zeros(13 * VECTOR_BYTES // 4, np.float32))
    timed = {"peak": peak} | {name: own[2] for name, own in jobs.items()}
    turns = [median_times(timed, 1) for _ in range(8)]
    # The fastest of each, because a neighbour on the same core takes a third of the peak.
    times = {name: min(turn[name] for turn in turns) for name in timed}
    bits_a_ms = ROUNDS * CHAINS * VECTOR_BYTES * 8 / times["peak"]
    print(f"The peak is {bits_a_ms / 32e6:.0f} thousand million float32 products a second.")
    rows = [
        {
            "kernel": name,
            "bits": bits,
            "thousand products a frame": products / 1000,
            "microseconds a frame": 1000 * times[name] / frames,
            "share of the peak, %": round(100 * bits * products * frames / times[name] / bits_a_ms),
        }
        for name, (bits, products, _) in jobs.items()
    ]
    bench.pages.table("multiply-rates", rows)


if __name__ == "__main__":
    main()
