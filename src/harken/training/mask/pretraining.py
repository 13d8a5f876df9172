"""Teaching the mask network to remove noise in general, before any recogniser is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import safetensors.torch
import torch
from numpy import ndarray

from harken import functional as F
from harken.common.files import PathLike, user_path, write_file
from harken.common.options import Options, option
from harken.data import AudioBatches, Row, Speech, Utterance, seeded, utterances_of, write_csv
from harken.data.conditions.noise import files_for, read_clip
from harken.enhance.mask.context import Context
from harken.enhance.mask.network import MaskNetwork
from harken.enhance.mask.stage import MaskOptions
from harken.errors import HarkenError
from harken.runtime import Device, Run, output_folder, running, tracking, writing_to
from harken.runtime.announcements import amount_of, announce
from harken.runtime.muon import Muon
from harken.runtime.schedule import Schedule
from harken.training.mask.mixtures import Mixer
from harken.training.mask.sounds import RATE, MaskSounds

_WARM_UP, _REPORT_EVERY = 50, 250
_LARGEST_GRADIENT = 0.1


@dataclass(frozen=True)
class PretrainingOptions(Options):
    steps: int = option(14_000, low=0)
    causal_steps: int = option(4_000, low=0)
    learning_rate: float = option(0.004, low=0)
    weight_decay: float = option(0.05, low=0)
    bfloat16: bool = True


def pretrain(
    speech: Speech,
    out: PathLike,
    noises: Sequence[PathLike] = (),
    rooms: Sequence[PathLike] = (),
    options: PretrainingOptions | None = None,
    *,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    max_minutes: float | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Train the offline and the causal mask from random weights, as `harken pretrain` does.

    Args:
        speech: Clean speech. It needs no transcripts, and is held in memory.
        out: The folder for the weights, and for each one's losses as CSV.
        noises: Files or folders of recorded noise, to use beside the generated kinds.
        rooms: The same, of impulse responses.
        options: The steps and the optimiser's settings.
        seed, device, progress, max_minutes: As in `harken.train`.
        overwrite: As in `harken.train`.

    Returns:
        The files of weights. They take the place of those in `harken/enhance/mask/`.

    >>> brief = PretrainingOptions(steps=1, causal_steps=0, bfloat16=False)
    >>> [path.name for path in pretrain(torch.randn(16000), "weights", options=brief)]
    ['offline.safetensors']
    """
    folder, options, written = output_folder(out), options or PretrainingOptions(), []
    names = [MaskOptions(causal=causal).file_name for causal in (False, True)]
    with (
        writing_to(folder, overwrite, [*names, *(f"{Path(own).stem}.csv" for own in names)]),
        running(seed, device, progress, max_minutes) as run,
    ):
        if run.processes.size > 1:
            raise HarkenError("Pretraining runs in one process. Leave devices= and nodes= at 1.")
        utterances = utterances_of(speech, "train", sample_rate=RATE)
        rows = {
            "Learns": "the mask network, from random weights",
            "Speech": f"{amount_of(utterances)}, with new noise and rooms at every step",
            "Validation": "none",
            "Steps": f"{options.steps} for the offline mask, {options.causal_steps} for the causal",
        }
        announce("pretraining", rows, run)
        sounds = _read_sounds(utterances, noises, rooms)
        for causal, steps in ((False, options.steps), (True, options.causal_steps)):
            if steps:
                share = 1 if causal else steps / (steps + options.causal_steps)
                network, history = _fit(
                    sounds, causal, steps, options, run.with_share_of_time(share)
                )
                written.append(folder / MaskOptions(causal=causal).file_name)
                _save(network, written[-1])
                write_csv(written[-1].with_suffix(".csv"), history)
    return written


def _fit(
    sounds: MaskSounds, causal: bool, steps: int, options: PretrainingOptions, run: Run
) -> tuple[MaskNetwork, list[Row]]:
    seed, device = run.seed, run.device
    torch.manual_seed(seed)
    network = MaskNetwork(MaskOptions.width, MaskOptions.layers).to(device)
    optimizer = Muon(
        network.parameters(), network.matrices(), options.learning_rate, options.weight_decay
    )
    schedule = Schedule(1, steps, run)
    rates = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda n: min((n + 1) / _WARM_UP, 1, 1.3 * (1 - schedule.position_of(n) / steps))
    )
    mixer, context = Mixer(sounds, seeded(seed, "mixtures")), Context(causal)
    history, losses = list[Row](), []
    with schedule.shown("Pretraining"):
        for _ in schedule.round():
            noisy, wanted, audible = (part.to(device) for part in mixer.batch())
            with torch.autocast(device.type, torch.bfloat16, options.bfloat16):
                gains = network(noisy, audible, context)
            loss = (
                F.compressed_error(gains.square() * noisy, wanted, audible[..., 0]).sum()
                / audible.sum()
            )
            optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
            optimizer.step()
            rates.step()
            schedule.step_taken(loss)
            losses.append(loss.detach())
            if schedule.taken % _REPORT_EVERY == 0 or schedule.finished:
                history.append({"steps": schedule.taken, "loss": float(torch.stack(losses).mean())})
                losses = []
                tracking.log(history[-1])
    return network, history


def _read_sounds(
    speech: Sequence[Utterance], noise: Sequence[PathLike], rooms: Sequence[PathLike]
) -> MaskSounds:
    """All of it is held in memory."""
    batches = AudioBatches(speech, RATE)
    recordings = [
        row[:length].numpy().copy()
        for _, wave, lengths in batches
        for row, length in zip(wave, lengths.tolist(), strict=True)
        if row.any()
    ]
    if not recordings:
        raise HarkenError("None of the speech could be read, or all of it is silent.")
    return MaskSounds(recordings, _read_clips("noises", noise), _read_clips("rooms", rooms))


def _read_clips(option: str, sources: Sequence[PathLike]) -> list[ndarray]:
    clips = []
    for source in sources:
        if not (files := files_for(user_path(source), "calibrate")):
            raise HarkenError(f"{option}: {source} is neither an audio file nor a folder with one.")
        for file in files:
            clips.append(read_clip(file, RATE))
            if not clips[-1].any():
                raise HarkenError(f"{option}: {file} is silent. Remove it.")
    return clips


def _save(network: MaskNetwork, path: Path) -> None:
    """In half precision, which halves the wheel."""
    weights = {name: value.half().cpu() for name, value in network.state_dict().items()}
    write_file(path, safetensors.torch.save(weights))
