"""`harken demo`."""

from pathlib import Path

import torch

from harken.cli import settings
from harken.cli.configs import Config
from harken.data import Row, Utterance, write_csv
from harken.enhance import MelSubtraction
from harken.evaluation import evaluate
from harken.recognizer import SpeechRecognizer
from harken.reporting.plots import plot_enhancement, plot_subtraction, save_figure
from harken.reporting.tables import print_table
from harken.runtime import output_folder, write_once
from harken.runtime.outputs import protect
from harken.training import train
from harken.tuning import tune


def main(config: Config) -> None:
    """The whole story in one run: train, fail in noise, tune, recover."""
    out, common = output_folder(config["out"]), settings.run_keywords(config)
    protect(out, ("results.csv", "enhanced.png", "alpha_beta.png"))
    corpus, noisy = settings.load_corpus(config["data"]), settings.condition(config)
    example = noisy.among(corpus.train).apply(corpus.part("test"))[0]
    if config["data"]["name"] == "digits":
        print("This speech is synthetic. `harken demo data=an4` does the same on real speech.")
    print(f"Training on {len(corpus.train)} clean utterances, then tuning for {noisy}.", flush=True)
    plain = train(
        corpus, out=out / "model", **settings.training_keywords(config), **common
    ).recognizer
    tuned = tune(
        plain, corpus, out=out / "tuned", **settings.tuning_keywords(config), **common
    ).recognizer
    results = {
        "clean": evaluate(plain, corpus, **common),
        "noisy": evaluate(plain, corpus, noisy, **common),
        "noisy, static subtraction": evaluate(plain, corpus, noisy, enhance="mfns", **common),
        "noisy, tuned": evaluate(tuned, corpus, noisy, **common),
    }
    rows: list[Row] = [
        {"test speech": n, "WER %": r.wer, "CER %": r.cer} for n, r in results.items()
    ]
    write_once(out / "results.csv", lambda path: write_csv(path, rows))
    print_table(rows)
    print(f"The models are in {out / 'model'} and {out / 'tuned'}")
    write_once(out, lambda folder: _draw(tuned.cpu(), example, folder))


def _draw(tuned: SpeechRecognizer, example: Utterance, out: Path) -> None:
    frontend = tuned.frontend
    if frontend.audio_stages():
        wave = torch.from_numpy(example.audio.read(frontend.sample_rate))
        save_figure(plot_enhancement(frontend, wave, example.condition), out / "enhanced.png")
        print(f"An utterance before and after enhancement is drawn in {out / 'enhanced.png'}")
    for enhancer in frontend.enhancers.values():
        if isinstance(enhancer, MelSubtraction):
            title = f"Mel subtraction tuned for {example.condition}"
            plot_subtraction(enhancer, title, out / "alpha_beta.png")
            print(f"The learned alpha and beta are drawn in {out / 'alpha_beta.png'}")
