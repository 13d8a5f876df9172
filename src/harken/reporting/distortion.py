"""The tables and the picture of what GSM does to a corpus."""

from harken.common.files import PathLike, user_path
from harken.data import Row, write_csv
from harken.evaluation import Distortions
from harken.reporting.plots import plot_histograms, save_figure

FILES = ("classes.csv", "coefficients.csv", "estimates.csv", "histograms.csv", "histograms.png")


def tables_of(found: Distortions) -> dict[str, list[Row]]:
    return {
        "classes": found.classes,
        "coefficients": found.coefficients,
        "estimates": found.estimates,
    }


def write_distortions(found: Distortions, out: PathLike) -> None:
    out, bins = user_path(out), [f"{edge:.3f}" for edge in found.edges[:-1].tolist()]
    histograms: list[Row] = [
        {"phone": name, **dict(zip(bins, own.tolist(), strict=True))}
        for name, own in found.by_phone.items()
    ]
    for name, rows in (tables_of(found) | {"histograms": histograms}).items():
        write_csv(out / f"{name}.csv", rows)
    save_figure(plot_histograms(found.edges, found.by_class), out / "histograms.png")
