"""The pictures and sounds of a report."""

import csv
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import torch

from harken.data import AudioFile, wav_bytes
from harken.enhance import Bounded
from harken.errors import HarkenError, warn
from harken.evaluation.results import total
from harken.frontends import Frontend
from harken.recognizer.saved import read_saved
from harken.reporting import plots
from harken.reporting.comparison import Scored, Table
from harken.tuning.results import HISTORY

_MOST_SYSTEMS = 8
_SHORTEST_SECONDS = 0.1


@dataclass
class Exhibit:
    title: str
    pictures: dict[str, bytes] = field(default_factory=dict)  # PNG, by what they show
    sounds: dict[str, bytes] = field(default_factory=dict)  # WAV, by their captions


def exhibits(tables: Sequence[Table], runs: Sequence[Scored]) -> list[Exhibit]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        found = [*_error_curves(tables), *_examples(runs)]
    return [exhibit for exhibit in found if exhibit.pictures or exhibit.sounds]


def _error_curves(tables: Sequence[Table]) -> Iterator[Exhibit]:
    for table in tables:
        noises: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
        for run in table.runs:
            if noise := run.results.get("noise"):
                name = " + ".join(Path(source).name for source in noise["source"].split("+"))
                name += f", {noise['codec']}" if noise.get("codec") else ""
                noises[name][run.system].append((noise["snr"], run.wer, *run.interval))
        rate = total([own for run in table.runs for own in run.outcomes]).rate_name
        pictures = {
            f"{rate} against SNR in {name}": plots.as_png(
                plots.plot_wer_against_snr(curves, name, rate)
            )
            for name, curves in noises.items()
            if any(len(points) > 1 for points in curves.values())
        }
        yield Exhibit(f"{table.title}: {rate} against SNR", pictures)


def _examples(runs: Sequence[Scored]) -> Iterator[Exhibit]:
    """Each system in its worst condition. Those with tuned enhancement have most to show."""
    worst = {run.system: run for run in sorted(runs, key=lambda run: run.wer)}
    chosen = [worst[system] for system in dict.fromkeys(run.system for run in runs)]
    chosen[1:] = sorted(chosen[1:], key=lambda run: not _tuning_file(run).is_file())
    for index, run in enumerate(chosen[:_MOST_SYSTEMS]):
        exhibit = Exhibit(f"{run.system}, {run.condition}")
        try:
            _fill(exhibit, run, envelopes=index == 0)
        except HarkenError as error:
            warn(f"Some pictures of {run.system} are left out. {error}")
        yield exhibit


@torch.no_grad()
def _fill(exhibit: Exhibit, run: Scored, envelopes: bool) -> None:
    frontend, figures = _frontend(run), {}
    for number, name in enumerate(run.results.get("examples", ())):
        samples, rate, _ = AudioFile(run.folder / "examples" / f"{number}.wav").read_as_stored()
        exhibit.sounds[f"{name}, before enhancement"] = wav_bytes(samples, rate)
        if len(wave := torch.from_numpy(samples)) < _SHORTEST_SECONDS * rate:
            continue
        if frontend and frontend.audio_stages():
            enhanced = frontend.enhance_audio(wave[None])[0]
            exhibit.sounds[f"{name}, enhanced"] = wav_bytes(enhanced.numpy(), rate)
            if number == 0:
                figures["Features before and after enhancement"] = plots.plot_enhancement(
                    frontend, wave, name
                )
        if envelopes and number == 0:
            figures["Envelopes over the spectrum"] = plots.plot_envelopes(
                wave, rate, f"The loudest frame of {name}"
            )
    if frontend and _tuning_file(run).is_file():
        for name, enhancer in frontend.enhancers.items():
            if all(_is_by_band(enhancer, key) for key in ("alpha", "beta")):
                figures[f"Learned alpha and beta of {name}"] = plots.plot_alpha_and_beta(
                    enhancer, name
                )
        with _tuning_file(run).open(encoding="utf-8", newline="") as file:
            if rounds := list(csv.DictReader(file)):
                figures["Tuning curves"] = plots.plot_tuning(rounds, "Tuning")
    exhibit.pictures |= {name: plots.as_png(figure) for name, figure in figures.items()}


def _frontend(run: Scored) -> Frontend | None:
    if "model" not in run.results:
        return None
    try:
        frontend = read_saved(Path(run.results["model"])).frontend
    except HarkenError as error:
        warn(f"The enhancement of {run.system} is not shown. {error}")
        return None
    if "enhance" in run.results:
        frontend.set_enhancement(run.results["enhance"])
    return frontend


def _tuning_file(run: Scored) -> Path:
    """Static values that replace a model's enhancement have none."""
    return Path(
        run.folder if "enhance" in run.results else run.results.get("model", run.folder),
        HISTORY,
    )


def _is_by_band(enhancer: torch.nn.Module, name: str) -> bool:
    value, bands = getattr(enhancer, name, None), enhancer.layout.bands  # type: ignore[union-attr]
    return isinstance(value, Bounded) and value.raw.shape[-1] in (1, bands)
