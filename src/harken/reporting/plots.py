"""Pictures."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import torch
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter
from torch import Tensor

from harken.data import write_file
from harken.enhance import SNR_KNOTS, MelSubtraction
from harken.frontends import Frontend, make_frontend, run_stages

# Users' names are not formulas.
_plain_text = matplotlib.rc_context({"text.parse_math": False})
_ENVELOPES = ("lp", "wlp", "swlp", "mvdr")
_MARKERS = "osD^v"
# By system: each SNR, with the WER and its limits.
Curves = Mapping[str, Sequence[tuple[float, float, float, float]]]


def as_png(figure: Figure) -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=110)
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    write_file(path, as_png(figure))


def plot_subtraction(enhancer: MelSubtraction, title: str, path: Path) -> None:
    save_figure(plot_alpha_and_beta(enhancer, title), path)


@_plain_text
def plot_alpha_and_beta(enhancer: Any, title: str) -> Figure:
    """In each band, beside the values that they started from."""
    figure, hertz = _figure(title), enhancer.layout.band_centres
    labels = [f"tuned, {snr:g} dB" for snr in SNR_KNOTS] if enhancer.options.by_snr else ["tuned"]
    meanings = {"alpha": "noise subtracted", "beta": "floor"}
    for axes, (name, meaning) in zip(figure.subplots(1, 2), meanings.items(), strict=True):
        rows = getattr(enhancer, name)().detach().cpu().expand(len(labels), len(hertz))
        for label, values in zip(labels, rows, strict=True):
            axes.plot(hertz, values, marker="o", markersize=3, label=label)
        axes.axhline(getattr(enhancer.options, name), color="grey", linestyle="--", label="static")
        axes.set(xscale="log", xlabel="centre of the mel band (Hz)", ylabel=f"{name} ({meaning})")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_ylim(min(0, float(rows.min())), 1.1 * axes.get_ylim()[1])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@_plain_text
def plot_wer_against_snr(curves: Curves, title: str, rate: str = "WER") -> Figure:
    axes = (figure := _figure(title, max(3.6, 0.25 * len(curves) + 1))).subplots()
    lines = []
    for index, points in enumerate(curves.values()):
        snr, wer, low, high = zip(*sorted(points), strict=True)
        lines += axes.plot(snr, wer, marker=_MARKERS[index // 10 % len(_MARKERS)], markersize=4)
        axes.fill_between(snr, low, high, color=lines[-1].get_color(), alpha=0.12, linewidth=0)
    axes.set(xlabel="SNR (dB)", ylabel=f"{rate} (%), with 95 % limits", ylim=(0, None))
    axes.set_xticks(sorted({point[0] for points in curves.values() for point in points}))
    figure.legend(lines, map(_label, curves), loc="outside right center", frameon=False)
    return figure


@_plain_text
@torch.no_grad()
def plot_envelopes(wave: Tensor, sample_rate: int, title: str) -> Figure:
    """Of the loudest frame of (samples,) audio, each at the spectrum's mean power."""
    axes, fourier = (
        (figure := _figure(title)).subplots(),
        make_frontend(sample_rate=sample_rate, preemphasis=0).analysis,
    )
    frames = fourier.framing(wave[None], torch.tensor([len(wave)]))[0]
    frame = frames[frames.norm(dim=-1).argmax()][None]
    power = fourier.spectrum(frame)[0].clamp_min(1e-20)
    hertz = torch.linspace(0, sample_rate / 2, len(power))
    axes.plot(hertz, 10 * power.log10(), color="silver", label="Fourier")
    for name in _ENVELOPES:
        envelope = make_frontend(name, sample_rate=sample_rate).analysis.spectrum(frame)[0]
        axes.plot(hertz, 10 * (envelope * power.mean() / envelope.mean()).log10(), label=name)
    axes.set(xlabel="frequency (Hz)", ylabel="power (dB)", xlim=(0, sample_rate / 2))
    figure.legend(loc="outside right center", frameon=False)
    return figure


@torch.no_grad()
def plot_enhancement(frontend: Frontend, wave: Tensor, title: str) -> Figure:
    """The bands of (samples,) audio, without and with the front-end's enhancers."""
    signal, stages = frontend.signal(wave[None]), frontend.stages()
    enhanced = run_stages(stages[: stages.index(frontend.features["log"])], signal)
    return plot_bands(
        frontend.analysis(signal).values[0], enhanced.values[0], frontend.options.hop, title
    )


@_plain_text
def plot_bands(before: Tensor, after: Tensor, hop: float, title: str) -> Figure:
    """(frames, bands) magnitudes, on one scale."""
    figure, peak = _figure(title, 2.9), before.max().clamp_min(1e-10)
    extent, panels = (
        (0, len(before) * hop, 0.5, before.shape[1] + 0.5),
        figure.subplots(1, 2, sharey=True),
    )
    for axes, bands, name in zip(panels, (before, after), ("before", "after"), strict=True):
        decibels = 20 * (bands / peak).clamp_min(1e-5).log10().T.numpy()
        image = axes.imshow(
            decibels, origin="lower", aspect="auto", extent=extent, vmin=-60, vmax=0
        )
        axes.set(title=f"{name} enhancement", xlabel="time (s)")
    panels[0].set_ylabel("band")
    figure.colorbar(image, ax=panels, label="dB")
    return figure


@_plain_text
def plot_tuning(rounds: Sequence[Mapping[str, str]], title: str) -> Figure:
    """From the rows of tuning.csv."""
    figure = _figure(title, 2.8)
    labels = {
        "loss": "loss",
        "held_out_cross_entropy": "held-out cross-entropy",
        "held_out_errors": "held-out errors",
    }
    present = [key for key in labels if any(row.get(key) for row in rounds)]
    for axes, key in zip(figure.subplots(1, len(present), squeeze=False)[0], present, strict=True):
        points = [(float(row["steps"]), float(row[key])) for row in rounds if row.get(key)]
        axes.plot(*zip(*points, strict=True), marker="o", markersize=4)
        axes.set(xlabel="steps", ylabel=labels[key], xlim=(0, None))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=key.endswith("errors"), min_n_ticks=1))
    return figure


@_plain_text
def plot_histograms(edges: Tensor, histograms: Mapping[str, Tensor]) -> Figure:
    axes = (
        figure := _figure("Distortion of the long-term residual, by class of phones")
    ).subplots()
    lines = [axes.plot((edges[1:] + edges[:-1]) / 2, own)[0] for own in histograms.values()]
    axes.set(xlabel="log RLSD", ylabel="share of the log counts")
    figure.legend(lines, map(_label, histograms), loc="outside right center", frameon=False)
    return figure


def _figure(title: str, height: float = 3.4) -> Figure:
    figure = Figure(figsize=(9, height), layout="constrained")
    figure.suptitle(_label(title, 90))
    return figure


def _label(text: str, most: int = 44) -> str:
    # A legend leaves out a label that starts with an underscore.
    return (" " * text.startswith("_") + text)[:most] + "..." * (len(text) > most)
