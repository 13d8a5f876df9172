"""The whole story in one run: train, fail in noise, tune, recover."""

from harken.enhance import MelSubtraction
from harken.experiments.evaluate import evaluate, total
from harken.experiments.jobs.journal import remove_checkpoints
from harken.experiments.plots import plot_subtraction
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.settings import Noise, in_condition, load_corpus, part
from harken.experiments.tables import Row, print_table, write_csv
from harken.experiments.train import train_recognizer
from harken.experiments.tune import tune_recognizer


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    corpus, noise = load_corpus(config["data"]), Noise.parse(config["noise"])
    clean = part(corpus, "test")
    noisy = in_condition(clean, corpus, config, "test")
    if config["data"]["name"] == "digits":
        print("This speech is synthetic. `harken demo data=an4` does the same on real speech.")
    print(f"Training on {len(corpus.train)} clean utterances, then tuning for {noise}.", flush=True)
    plain, _ = train_recognizer(corpus, {**config, "enhance": None}, run)
    remove_checkpoints(out, run)
    tuned = tune_recognizer(plain, corpus, config, run).recognizer
    if run.team.leads:
        plain.save(out / "model")
        tuned.save(out / "tuned")

    errors = {"clean": evaluate(plain, clean, run), "noisy": evaluate(plain, noisy, run)}
    plain.frontend.set_enhancement("mfns")
    errors["noisy, static subtraction"] = evaluate(plain, noisy, run)
    errors["noisy, tuned"] = evaluate(tuned, noisy, run)
    rows: list[Row] = [
        {"test speech": name, "WER %": total(outcomes).wer, "CER %": total(outcomes).cer}
        for name, outcomes in errors.items()
    ]
    if not run.team.leads:
        return
    print_table(rows)
    write_csv(out / "results.csv", rows)
    record_config(config, out)
    print(f"The models are in {out / 'model'} and {out / 'tuned'}")
    for enhancer in tuned.frontend.enhancers.values():
        if isinstance(enhancer, MelSubtraction):
            plot_subtraction(enhancer, f"Mel subtraction tuned for {noise}", out / "alpha_beta.png")
            print(f"The learned alpha and beta are drawn in {out / 'alpha_beta.png'}")
