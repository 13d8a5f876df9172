"""Teaching the mask network to remove noise in general, for whichever recogniser follows."""

from collections.abc import Sequence
from pathlib import Path

import safetensors.torch
import torch
from numpy import ndarray

from harken.common.files import PathLike, user_path, write_file
from harken.data import AudioBatches, Speech, Utterance, utterances_of, write_csv
from harken.data.conditions.noise import files_for, read_clip
from harken.enhance.mask import stage
from harken.enhance.mask.network import MaskNetwork
from harken.enhance.mask.stage import MaskOptions
from harken.errors import HarkenError
from harken.recognizer import Model, prepared
from harken.runtime import Device, output_folder, running, writing_to
from harken.runtime.announcements import amount_of, announce, counted
from harken.training.mask.fitting import fit_to_recognizers, fit_to_signal
from harken.training.mask.losses import RecognizerLoss, SignalLoss
from harken.training.mask.options import PretrainingOptions
from harken.training.mask.sounds import RATE, MaskSounds

# A step through a recogniser takes about as long as so many on the signal loss.
_RECOGNIZER_COST = 8


def pretrain(
    speech: Speech,
    out: PathLike,
    noises: Sequence[PathLike] = (),
    rooms: Sequence[PathLike] = (),
    options: PretrainingOptions | None = None,
    *,
    recognizers: Sequence[Model] = (),
    start: PathLike | None = None,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    max_minutes: float | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Train the offline and the causal mask, as `harken pretrain` does.

    Args:
        speech: Clean speech. It needs no transcripts, and is held in memory.
        out: The folder for the weights, and for each one's losses as CSV.
        noises: Files or folders of recorded noise, to use beside the generated kinds.
        rooms: The same, of impulse responses.
        options: The steps and the optimiser's settings.
        recognizers: Frozen recognisers, or anything that `harken.load` takes. After the steps on
            the signal loss, each mask learns through these, in turn.
        start: The folder of an earlier run to go on from, or "pretrained" for the weights that
            ship with harken. None starts from random weights.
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
        # A mask with no steps on the signal loss is left out, unless it has a start.
        steps = {False: options.steps, True: options.causal_steps}
        through = {own: options.steps_through_recognizers(own) * bool(recognizers) for own in steps}
        networks = {
            causal: _first_network(start, causal, seed).to(run.device)
            for causal in steps
            if steps[causal] or (start and through[causal])
        }
        uses_text = any(through.values())
        utterances = utterances_of(speech, "train", sample_rate=RATE, uses_text=uses_text)
        losses = [RecognizerLoss(prepared(own), utterances, run) for own in recognizers]
        announce("pretraining", _plan(utterances, start, len(losses), options), run)
        sounds = _read_sounds(utterances, noises, rooms)
        work = sum(steps[causal] + _RECOGNIZER_COST * through[causal] for causal in networks)
        for causal, network in networks.items():
            signal = SignalLoss(sounds, options, run)
            own_run, work = run.with_share_of_time(steps[causal] / work), work - steps[causal]
            history = fit_to_signal(network, causal, signal, steps[causal], options, own_run)
            path = folder / MaskOptions(causal=causal).file_name
            _save(network, path)  # an interruption of what follows then loses only that
            if cost := _RECOGNIZER_COST * through[causal]:
                own_run, work = run.with_share_of_time(cost / work), work - cost
                later = fit_to_recognizers(network, causal, signal, losses, options, own_run)
                taken = history[-1]["steps"] if history else 0
                history += [row | {"steps": taken + row["steps"]} for row in later]
                _save(network, path)
            write_csv(path.with_suffix(".csv"), history)
            written.append(path)
    return written


def _plan(
    speech: Sequence[Utterance],
    start: PathLike | None,
    recognizers: int,
    options: PretrainingOptions,
) -> dict[str, str]:
    steps = f"{options.steps} for the offline mask, {options.causal_steps} for the causal"
    if recognizers:
        offline, causal = map(options.steps_through_recognizers, (False, True))
        steps += f", and then {offline} and {causal} through {counted(recognizers, 'recogniser')}"
    first = f"the weights of {start}" if start else "random weights"
    return {
        "Learns": f"the mask network, from {first}",
        "Speech": f"{amount_of(speech)}, with new noise and rooms at every step",
        "Validation": "none",
        "Steps": steps,
    }


def _first_network(start: PathLike | None, causal: bool, seed: int) -> MaskNetwork:
    torch.manual_seed(seed)
    network = MaskNetwork(MaskOptions.width, MaskOptions.layers)
    if start:
        folder = stage.WEIGHTS if start == "pretrained" else user_path(start)
        path = folder / MaskOptions(causal=causal).file_name
        try:
            network.load_state_dict(safetensors.torch.load(path.read_bytes()))
        except (OSError, RuntimeError, safetensors.SafetensorError) as error:
            raise HarkenError(
                f"start: {path} is missing, or was not written by harken pretrain."
            ) from error
    return network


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
