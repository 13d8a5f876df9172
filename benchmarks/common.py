"""What the benchmarks share: the data, the models, and a fair stopwatch."""

import argparse
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from omegaconf import OmegaConf

import harken
from harken.cli.main import main as harken_command
from harken.data import Condition, Corpus, load_an4, write_file
from harken.evaluation.results import RESULTS, Outcome, read_results
from harken.reporting.comparison import paired_tests
from harken.scoring import holm

NOISES = ("helicopter", "rain", "babble", "white")
# Every speaker is tested once, by a model of 46 others whose decoding weights ten more chose.
FOLDS, RESERVED = 3, 0.17
CROSSED = ("acoustic=gmm_tri", f"data.folds={FOLDS}", f"data.reserved={RESERVED}")
CROSSED += ("choose_decoding=true", "decoding.beam=150")


def parser(description: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("data", type=Path, help="the folder that holds an4/, noise/ and the rest")
    result.add_argument("--out", type=Path, default=Path("runs/benchmarks"), help="reused if there")
    return result


class Bench:
    """The standard benchmark: clean AN4 for training, and four noises for testing."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.data, self.out = arguments.data, arguments.out
        self.corpus: Corpus = load_an4(self.data / "an4")

    def source(self, *names: str) -> str:
        """What `noise.source` is for these noises."""
        return "+".join(
            n if n in ("babble", "white", "rumble") else str(self.data / "noise" / n) for n in names
        )

    def noise(self, name: str, snr: float) -> Condition:
        return Condition(self.source(name), snr, talkers=self.corpus.train)

    def test_set(self, name: str | None = None, snr: float = 10) -> list:
        return (self.noise(name, snr) if name else Condition()).apply(self.corpus.test)

    def mixed_test_set(self, snr: float, hearings: int = 2) -> list:
        """Each test utterance in `hearings` of the four noises, which take turns."""
        sets = [self.test_set(name, snr) for name in NOISES]
        return [
            replace(utterance, id=f"{utterance.id} {NOISES[n]}")
            for n, own in enumerate(sets)
            for index, utterance in enumerate(own)
            if (index + n) % len(NOISES) < hearings
        ]

    def all_noises(self) -> str:
        return f"noise.source={self.source(*NOISES)}"

    def row(self, name: str, compute: Callable[[], dict]) -> dict:
        """A finished row is kept, so that an interrupted benchmark goes on where it stopped."""
        path = self.out / "rows" / f"{name}.json"
        if not path.exists():
            write_file(path, json.dumps(compute()))
        return json.loads(path.read_text())

    def run(self, command: str, name: str, *overrides: str) -> Path:
        """The folder of a finished command."""
        folder = self.out / name
        if not (folder / "config.yaml").exists():
            an4 = [] if "data=files" in overrides else [f"data.root={self.data / 'an4'}"]
            arguments = [command, *an4, f"out={folder}", *overrides]
            if harken_command(arguments):
                raise SystemExit(f"harken {' '.join(arguments)} failed")
        return folder

    def fold(self, number: int) -> Corpus:
        return self.corpus.split(folds=FOLDS, fold=number, reserved=RESERVED)

    def crossed(self, experiment: str, system: str) -> list:
        """Each fold, with the model that papers.py trained on it."""
        configs = (self.out / experiment / "models").glob(f"{system}.*/config.yaml")
        found = {OmegaConf.load(path).data.fold: path.parent for path in configs}
        if len(found) < FOLDS:
            raise SystemExit(f"First run papers.py --only {experiment}, with the same --out.")
        return [(self.fold(fold), harken.load(found[fold])) for fold in range(FOLDS)]

    def model(self, name: str, *overrides: str):
        return harken.load(self.run("train", name, *overrides))


def wer(recognizer, utterances) -> float:
    return harken.evaluate(recognizer, utterances, examples=0, progress=False).wer


def saved_outcomes(folder: Path, recognizer: Callable, speech: Callable) -> list[Outcome]:
    """Of an evaluation, which is run unless it is there. The arguments make its parts."""
    if not (folder / RESULTS).exists():
        harken.evaluate(recognizer(), speech(), examples=0, out=folder)
    return read_results(folder)[1]


def heard_through(denoiser: dict, utterances: list, folder: Path, share: float = 0.0) -> list:
    """The utterances after a denoiser, whose output is kept, with a share of the input added."""
    frontend, heard = harken.make_frontend(enhance={"denoiser": denoiser}), []
    for utterance in utterances:
        given, path = utterance.audio.read(16000), folder / f"{utterance.id}.npy"
        if not path.exists():
            np.save(content := io.BytesIO(), frontend.enhance_audio([given])[0].numpy())
            write_file(path, content.getvalue())
        heard.append(replace(utterance, audio=share * given + (1 - share) * np.load(path)))
    return heard


def paired(pairs: Mapping[object, tuple[list, list]]) -> dict:
    """By the report's rule: * where the first outcomes are worse than the second, ! if better."""
    tests = {key: paired_tests(*pair) for key, pair in pairs.items()}
    corrected = holm([own["p matched pairs"] for own in tests.values()])
    return {
        key: ("*" if own["difference"] > 0 else "!")
        * bool(p < 0.05 and own["difference low"] * own["difference high"] > 0)
        for (key, own), p in zip(tests.items(), corrected, strict=True)
    }


def against(baseline: list, outcomes: list) -> str:
    """The difference in points of WER, with its 95 % limits."""
    tests = paired_tests(outcomes, baseline)
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(
        *(tests[f"difference{end}"] for end in ("", " low", " high"))
    )


def real_speech(data: Path, utterances: int, seconds: float) -> torch.Tensor:
    """AN4's training speech, joined and cut into equal rows."""
    wanted, pieces = utterances * round(seconds * 16000), []
    for utterance in load_an4(data / "an4").train:
        if sum(map(len, pieces)) < wanted:
            pieces.append(utterance.audio.read(16000))
    return torch.from_numpy(np.resize(np.concatenate(pieces), wanted)).reshape(utterances, -1)


def whole_process(*command):
    """The seconds of a whole process, imports included, and its peak memory in MB."""
    # A child's peak counts its parent's, so a small process stands between.
    watch = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    os.sync()
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", watch, sys.executable, *command], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - started, int(done.stdout.split()[-1]) // 1024


def median_process(repeats, out, *command):
    """`whole_process` so many times, each without the folder `out` of the last."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(out, ignore_errors=True)
        runs.append(whole_process(*command))
    return tuple(map(statistics.median_low, zip(*runs, strict=True)))
