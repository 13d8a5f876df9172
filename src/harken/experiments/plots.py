"""Pictures."""

from pathlib import Path

from matplotlib.figure import Figure

from harken.data import atomic_file
from harken.enhance import SNR_KNOTS, MelSubtraction


def plot_subtraction(enhancer: MelSubtraction, title: str, path: Path) -> None:
    """Alpha and beta in each band, beside the values that they started from."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    hertz = enhancer.layout.band_centres
    labels = [f"tuned, {snr:g} dB" for snr in SNR_KNOTS] if enhancer.options.by_snr else ["tuned"]
    meanings = {"alpha": "noise subtracted", "beta": "floor"}
    for axes, (name, meaning) in zip(figure.subplots(1, 2), meanings.items(), strict=True):
        rows = getattr(enhancer, name)().detach().cpu().expand(len(labels), len(hertz))
        for label, values in zip(labels, rows, strict=True):
            axes.plot(hertz, values, marker="o", markersize=3, label=label)
        axes.axhline(getattr(enhancer.options, name), color="grey", linestyle="--", label="static")
        axes.set(xscale="log", xlabel="centre of the mel band (Hz)", ylabel=f"{name} ({meaning})")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_ylim(bottom=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    with atomic_file(path) as file:
        figure.savefig(file, format="png", dpi=120)
