"""Pictures."""

from pathlib import Path

from matplotlib.figure import Figure

from harken.data import atomic_file
from harken.enhance import MelSubtraction


def plot_subtraction(enhancer: MelSubtraction, title: str, path: Path) -> None:
    """Alpha and beta in each band, beside the values that they started from."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    hertz = enhancer.layout.band_centres
    meanings = {"alpha": "noise subtracted", "beta": "floor"}
    for axes, (name, meaning) in zip(figure.subplots(1, 2), meanings.items(), strict=True):
        values = getattr(enhancer, name)().detach().cpu().expand(len(hertz))
        axes.plot(hertz, values, marker="o", markersize=4, label="tuned")
        axes.axhline(getattr(enhancer.options, name), color="grey", linestyle="--", label="static")
        axes.set(xscale="log", xlabel="centre of the mel band (Hz)", ylabel=f"{name} ({meaning})")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_ylim(bottom=0)
        axes.legend(frameon=False)
    with atomic_file(path) as file:
        figure.savefig(file, format="png", dpi=120)
