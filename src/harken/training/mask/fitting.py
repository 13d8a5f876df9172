"""The optimiser's steps: on the signal loss, and then through recognisers as well."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import torch
from torch import Tensor

from harken.enhance.mask.network import MaskNetwork
from harken.runtime import Run, tracking
from harken.runtime.muon import Muon
from harken.runtime.schedule import Schedule
from harken.training.mask.losses import RecognizerLoss, SignalLoss
from harken.training.mask.options import PretrainingOptions

History = list[dict[str, float]]  # the steps so far, and the mean losses since the last row
_WARM_UP, _REPORT_EVERY = 50, 250
_LARGEST_GRADIENT = 0.1
_NORM_MEMORY = 0.05  # the weight of the latest step in the running mean of the gradient's norm
_OBJECTIVES_RATE = 0.02  # of the parameters that a recogniser's loss learns for itself


def fit_to_signal(
    network: MaskNetwork,
    causal: bool,
    signal: SignalLoss,
    steps: int,
    options: PretrainingOptions,
    run: Run,
) -> History:
    def backward(_step: int) -> dict[str, Tensor]:
        (loss := signal(network, causal)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        return {"loss": loss}

    optimizer = _muon(network, options.learning_rate, options)
    return _take_steps("Pretraining", optimizer, backward, steps, run)


def fit_to_recognizers(
    network: MaskNetwork,
    causal: bool,
    signal: SignalLoss,
    recognizers: Sequence[RecognizerLoss],
    options: PretrainingOptions,
    run: Run,
) -> History:
    """The recognisers take turns, and the signal loss has a share in every step."""
    weights, share = list(network.parameters()), options.signal_share
    usual_norms: list[Tensor | float] = [0.0] * len(recognizers)

    def backward(step: int) -> dict[str, Tensor]:
        losses = {"loss": signal(network, causal)}
        add_gradient(losses["loss"], weights, share)
        taken, number = divmod(step, len(recognizers))
        recognizer = recognizers[number]
        # Each starts elsewhere, so that neighbouring steps hear other speech.
        turn = taken + number * len(recognizer.batches.groups) // len(recognizers)
        if (loss := recognizer(network, causal, signal.mixer.sounds, turn)) is not None:
            own, usual = recognizer.loss.parameters(), usual_norms[number]
            norm = add_gradient(loss, weights, 1 - share, own, usual)
            usual_norms[number] = usual + (norm - usual) * max(_NORM_MEMORY, 1 / (taken + 1))
            losses[f"recognizer_{number + 1}"] = loss
        return losses

    optimizer = _muon(network, options.recognizer_learning_rate, options)
    own = [parameter for recognizer in recognizers for parameter in recognizer.loss.parameters()]
    optimizer.add_param_group({"params": own, "lr": _OBJECTIVES_RATE, "matrices": False})
    steps = options.steps_through_recognizers(causal)
    return _take_steps("Through recognisers", optimizer, backward, steps, run)


def add_gradient(
    loss: Tensor,
    weights: Sequence[Tensor],
    length: float,
    others: Iterable[Tensor] = (),
    usual_norm: Tensor | float = 0.0,
) -> Tensor:
    """That of the `weights` gets this length, since recognisers' losses have no unit in common.

    One whose norm is below the usual gets less, as it has less to teach. Returns the norm.
    """
    parameters = [*weights, *others]
    gradients = torch.autograd.grad(loss, parameters, allow_unused=True, materialize_grads=True)
    norm = torch.stack([own.norm() for own in gradients[: len(weights)]]).norm()
    scale = torch.where(norm > 0, length / norm.clamp_min(usual_norm), 0)
    for parameter, gradient in zip(parameters, gradients, strict=True):
        gradient = scale * gradient
        parameter.grad = gradient if parameter.grad is None else parameter.grad + gradient
    return norm


def _muon(network: MaskNetwork, rate: float, options: PretrainingOptions) -> Muon:
    return Muon(network.parameters(), network.matrices(), rate, options.weight_decay)


def _take_steps(
    label: str,
    optimizer: Muon,
    backward: Callable[[int], dict[str, Tensor]],
    steps: int,
    run: Run,
) -> History:
    """`backward` leaves a step's gradients, and gives its losses by name."""
    if not steps:
        return []
    schedule, history, recent = Schedule(1, steps, run), History(), defaultdict(list)
    rates = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda n: min((n + 1) / _WARM_UP, 1, 1.3 * (1 - schedule.position_of(n) / steps))
    )
    with schedule.shown(label):
        for step in schedule.round():
            optimizer.zero_grad()
            losses = backward(step)
            optimizer.step()
            rates.step()
            schedule.step_taken(losses["loss"])
            for name, loss in losses.items():
                recent[name].append(loss.detach())
            if schedule.taken % _REPORT_EVERY == 0 or schedule.finished:
                means = {name: float(torch.stack(own).mean()) for name, own in recent.items()}
                history.append({"steps": schedule.taken, **means})
                recent.clear()
                tracking.log(history[-1])
    return history
