"""One run of a benchmark: its arguments, its data, the results that it keeps, and its tables."""

import argparse
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import harken
from common.data import Data
from common.pages import Pages
from common.processes import machine
from common.reuse import Store, digest, key_of, versions
from harken.cli.main import main as harken_command
from harken.evaluation.results import Outcome, read_results

PER_SPEAKER = "frontend.normalize_over=speaker"
# The AN4 models that several benchmarks share.
MODELS = {
    "gmm_mono": (),
    "gmm_tri": ("acoustic=gmm_tri",),
    "gmm_sat": ("acoustic=gmm_sat", PER_SPEAKER),
    "hybrid": ("acoustic=hybrid", PER_SPEAKER),
}
LIBRARIES = ("numba", "numpy", "scipy", "torch")
# These say where things are or which to measure. Every other argument may change a figure.
_INCIDENTAL = ("data", "out", "docs", "only", "table")


def parser(script: str, description: str, parts: Sequence[str] = ()) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(Path(script).name, description=description)
    result.add_argument("data", type=Path, help="the folder that holds an4/, noise/ and the rest")
    result.add_argument(
        "--out", type=Path, default=Path("runs/benchmarks"), help="results, reused until stale"
    )
    result.add_argument("--docs", type=Path, help="a copy of docs/ to write the tables to")
    if parts:
        result.add_argument("--only", nargs="+", default=list(parts), choices=list(parts))
    return result


class Bench:
    """Everything that a benchmark keeps goes through `store`, and so is never stale.

    `peers` are the other packages whose versions decide this script's figures.
    """

    def __init__(
        self,
        options: argparse.ArgumentParser,
        argv: Sequence[str] | None = None,
        peers: Sequence[str] = (),
    ) -> None:
        self.arguments = arguments = options.parse_args(argv)
        self.data, self.out = Data(arguments.data.resolve()), arguments.out.resolve()
        if "only" in arguments:
            arguments.only = list(dict.fromkeys(arguments.only))
        self.name = Path(options.prog).stem
        given = {k: v for k, v in vars(arguments).items() if k not in _INCIDENTAL}
        self._options = versions(*peers) | {
            f"--{name}": digest(value) if isinstance(value, Path) else value
            for name, value in given.items()
        }
        self.pages = Pages(options.prog, arguments.docs, self.out)
        if reason := self.data.reduced():
            self.pages.withhold(reason)
        for name, value in given.items():
            if options.get_default(name) not in (None, value):
                self.pages.withhold(f"--{name.replace('_', '-')} is not at its default")
        self.store = Store(self.out, self.pages.code | versions(*LIBRARIES) | self.data.digests())

    def run(self, command: str, name: str, *overrides: str) -> Path:
        """The folder of a finished harken command. All benchmarks share these."""
        an4 = [] if "data=files" in overrides else [f"data.root={self.data.root / 'an4'}"]
        arguments = [command, *an4, *overrides]
        models = [Path(own.removeprefix("model=")) for own in overrides if own.startswith("model=")]

        def compute(folder):
            if harken_command([*arguments, f"out={folder}"]):
                raise SystemExit(f"harken {' '.join(arguments)} failed")

        options = {"the command": arguments, "its model": [key_of(own) for own in models]}
        return self.store.result(f"models/{name}", options, compute, resume=True)

    def trained(self, model: str, variant: str = "", *overrides: str) -> Path:
        name = f"{model}, {variant}" if variant else model
        return self.run("train", name, *MODELS[model], *overrides)

    def tuned(self, model: str, variant: str, *overrides: str) -> Path:
        return self.run("tune", f"{model}, {variant}", f"model={self.trained(model)}", *overrides)

    def variance_normalised(self, model: str) -> Path:
        return self.trained(model, "mean_var", "frontend.normalize=mean_var")

    def with_tuned_mask(self, model: str) -> Path:
        return self.tuned(model, "mask", self.data.all_noises())

    def with_tuned_best(self, model: str) -> Path:
        return self.tuned(model, "best", self.data.all_noises(), "enhance=best")

    def folder(self, name: str, compute: Callable[[Path], object], resume: bool = False) -> Path:
        """A result of this script alone, which `compute` writes into the folder that it gets."""
        return self.store.result(f"{self.name}/{name}", self._options, compute, resume)

    def row(self, name: str, compute: Callable[[], dict]) -> dict:
        folder = self.folder(f"rows/{name}", lambda own: _save(own, compute()))
        return _saved(folder)

    def timed(
        self, name: str, compute: Callable[[Path], dict], ignored: Sequence[str] = ()
    ) -> tuple[Path, dict]:
        """A folder, and the figures of filling it here. Changes of `ignored` do not count."""
        options = self._options | {"the machine": machine()}
        folder = self.store.result(
            f"{self.name}/timed/{name}",
            {key: value for key, value in options.items() if key not in ignored},
            lambda own: _save(own, compute(own)),
        )
        return folder, _saved(folder)

    def outcomes(self, name: str, recognizer: Callable, speech: Callable) -> list[Outcome]:
        """Of an evaluation. The two functions make its parts, and are called only if it is run."""
        folder = self.folder(
            f"scores/{name}",
            lambda own: harken.evaluate(recognizer(), speech(), examples=0, out=own),
        )
        return read_results(folder)[1]

    def denoised(self, name: str, denoiser: dict, utterances: list, share: float = 0.0) -> list:
        """The utterances after a denoiser, whose output is kept, with a share of the input."""

        def compute(folder):
            frontend = harken.make_frontend(enhance={"denoiser": denoiser})
            for number, utterance in enumerate(utterances):
                (audio,) = frontend.enhance_audio([utterance.audio.read(16000)])
                np.save(folder / f"{number}.npy", audio.numpy())

        folder = self.folder(f"audio/{name}", compute)
        return [
            replace(
                u, audio=share * u.audio.read(16000) + (1 - share) * np.load(folder / f"{n}.npy")
            )
            for n, u in enumerate(utterances)
        ]

    def picture(self, name: str, figure, in_manual: bool) -> None:
        """A picture goes into the manual only with the table that it belongs to."""
        figure.savefig((self.pages.docs if in_manual else self.out) / name, dpi=100)


def wer(recognizer, utterances) -> float:
    return harken.evaluate(recognizer, utterances, examples=0, progress=False).wer


def _save(folder: Path, figures: dict) -> None:
    (folder / "figures.json").write_text(json.dumps(figures))


def _saved(folder: Path) -> dict:
    return json.loads((folder / "figures.json").read_text())
