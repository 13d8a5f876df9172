"""What each GPU kernel is checked on: ragged rows, with silence and a nearly pure tone."""

from functools import partial

import torch
from torch import Tensor

from harken.functional.bands import envelope_bands
from harken.functional.cepstra import with_deltas
from harken.functional.framing import window, windowed_frames
from harken.functional.gpu_checks import TRIALS, Trial
from harken.functional.linear_prediction import autocorrelation, levinson
from harken.functional.noise import fill_silence, recursive_noise
from harken.functional.sequences import zero_padding
from harken.functional.statistical_gains import decision_directed
from harken.functional.trellis import Graph, forward_backward, viterbi
from harken.functional.weighted_prediction import swlp, wlp


def _random(*shape: int) -> Tensor:
    """Between 0 and 1, the same every time, and leaving the caller's random numbers alone."""
    generator = torch.Generator().manual_seed(sum(shape))
    return torch.rand(shape, generator=generator, dtype=torch.float64)


def _sounds(samples: int = 170) -> Tensor:
    noise, time = _random(4, samples) - 0.5, torch.arange(samples)
    tone = torch.sin(0.7 * time) * window("hann", samples) + 3e-4 * noise[0]
    swelling = 1e-3 * noise[1].cumsum(0) * time / samples
    return torch.stack([noise[2], tone, swelling, noise[3] * (time > 40), 0 * tone])


def _magnitudes() -> tuple[Tensor, Tensor]:
    values = _random(3, 12, 37).pow(6) * (torch.arange(12) != 4)[:, None]
    return values, torch.tensor([12, 7, 0])


def _framing() -> Trial:
    def run(wave: Tensor, lengths: Tensor) -> tuple[Tensor, ...]:
        taper = window("hamming", 150).to(wave)
        return tuple(windowed_frames(wave, lengths, taper, 60, 0.97, dc) for dc in (False, True))

    return Trial(run, (_sounds(700), torch.tensor([700, 420, 149, 690, 700])))


def _autocorrelation() -> Trial:
    return Trial(lambda frames: levinson(autocorrelation(frames, 35)), (_sounds(),))


def _levinson() -> Trial:
    def run(frames: Tensor) -> tuple[Tensor, ...]:
        return levinson(autocorrelation(frames, 19))

    return Trial(run, (_sounds()[:4],))


def _weighted(order: int) -> Trial:
    return Trial(lambda frames: (*wlp(frames, order, 9), *swlp(frames, order, 19)), (_sounds(),))


def _envelope() -> Trial:
    def run(a: Tensor) -> tuple[Tensor, ...]:
        filters = _random(65, 35).to(a)
        return (
            *envelope_bands(a, 128, filters, True),
            *envelope_bands(a, 128, filters, False, True),
        )

    return Trial(run, (_random(5, 21) * 0.5 ** torch.arange(21) / 2 + (torch.arange(21) == 0),))


def _recursive_average() -> Trial:
    def run(values: Tensor, initial: Tensor) -> tuple[Tensor, ...]:
        return (recursive_noise(values, initial, 0.9, 3.0),)

    return Trial(run, (_magnitudes()[0], _random(3, 1, 37) / 5))


def _decision_directed() -> Trial:
    def run(posterior: Tensor, memory: Tensor, floor: Tensor) -> tuple[Tensor, ...]:
        return decision_directed(posterior, memory, floor, _random(4).to(posterior) / 4)

    return Trial(run, (30 * _magnitudes()[0], _random(3, 1, 1), _random(3, 1, 37)))


def _silence() -> Trial:
    def run(values: Tensor, lengths: Tensor) -> tuple[Tensor, ...]:
        return (zero_padding(fill_silence(values, lengths), lengths),)

    levels = _random(3, 90, 1).pow(1.5) * (torch.arange(90) % 7 > 1)[:, None]
    return Trial(run, (_random(3, 90, 37) * levels, torch.tensor([90, 47, 0])))


def _deltas() -> Trial:
    return Trial(lambda values, lengths: (with_deltas(values, lengths, 2, 2),), _magnitudes())


def _trellis() -> Trial:
    def run(scores: Tensor, lengths: Tensor, *fields: Tensor) -> tuple[Tensor, ...]:
        graph = Graph(*fields)
        return (*forward_backward(scores, lengths, graph), *viterbi(scores, lengths, graph))

    states, arcs = 300, 900
    emission, (source, target) = 5 * _random(3, states), states * _random(2, 3, arcs)
    weight = torch.where(_random(3, arcs) < 0.9, -_random(3, arcs), -torch.inf)
    graph = (emission.long(), source.long(), target.long(), weight, *_random(2, 3, states).log())
    return Trial(run, (9 * _random(3, 6, 5), torch.tensor([6, 3, 0]), *graph), differentiable=False)


TRIALS.update(
    {
        "framing": _framing,
        "autocorrelation": _autocorrelation,
        "levinson": _levinson,
        "weighted prediction": partial(_weighted, 20),
        "weighted prediction of high order": partial(_weighted, 35),
        "envelope bands": _envelope,
        "recursive average": _recursive_average,
        "decision directed": _decision_directed,
        "fill silence": _silence,
        "deltas": _deltas,
        "trellis": _trellis,
    }
)
GPU_KERNELS = tuple(TRIALS)
