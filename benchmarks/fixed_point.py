"""The error of the fixed-point streaming subtractor against floating point, on noisy speech."""

import torch

import harken
from common.bench import Bench, parser
from harken.data import read_batch
from harken.enhance import FixedPoint

BITS = ((12, 12, 16), (16, 16, 16), (16, 16, 24), (24, 24, 32))


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    wave = read_batch(bench.data.test_set("helicopter")[::10], 16000).wave.double()
    frontend = harken.make_frontend(enhance="streaming").double().requires_grad_(False)
    exact = frontend.enhance_audio(wave)
    row = {"bits of samples, coefficients, spectrum": "error, dB"}
    for bits in BITS:
        stream = frontend.enhancers["streaming"].stream(FixedPoint(*bits))
        error = torch.cat([stream.push(wave), stream.finish()], 1) - exact
        row[", ".join(map(str, bits))] = float(20 * (error.norm() / exact.norm()).log10())
    bench.pages.table("error", [row])


if __name__ == "__main__":
    main()
