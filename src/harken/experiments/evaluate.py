"""Measuring a recogniser's errors."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harken.data import Utterance, wav_bytes, write_file
from harken.errors import HarkenError
from harken.experiments.policy import Policy
from harken.experiments.reporting.results import Outcome, total, write_results
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.selection import Selection
from harken.experiments.settings import (
    Noise,
    describe_condition,
    in_condition,
    load_corpus,
    load_model,
    part,
)
from harken.experiments.transcribe import transcribe
from harken.options import checked
from harken.recognizer import Recognizer
from harken.scoring import count_errors

__all__ = ["Outcome", "compare", "evaluate", "main", "total", "write_results"]
_LONGEST_EXAMPLE = 15  # in seconds


def evaluate(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: Config | None = None,
) -> list[Outcome]:
    return compare(recognizer, utterances, transcribe(recognizer, utterances, run, adaptation))


def compare(
    recognizer: Recognizer, utterances: Sequence[Utterance], heard: Mapping[str, str]
) -> list[Outcome]:
    if not heard:
        raise HarkenError("None of the test audio could be read.")
    return [
        Outcome(
            u.id,
            u.talker,
            " ".join(recognizer.lexicon.spell(u.text)),
            heard[u.id],
            count_errors(u.text, heard[u.id]),
        )
        for u in utterances
        if u.id in heard
    ]


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    recognizer, policy = load_model(config), Policy.parse(config.get("policy", {}))
    examples = checked("examples", config.get("examples", 0), int, low=0)
    if "enhance" in config:
        recognizer.frontend.set_enhancement(config["enhance"])
    corpus, context = load_corpus(config["data"]), _context(config)
    utterances = in_condition(policy.scored(part(corpus, "test")), corpus, config, "test")
    selection = Selection.of(config)
    if policy.name != "none" and (selection or config["adapt"]["method"]):
        raise HarkenError("policy.name goes with neither select.grid nor adapt.method.")
    if selection:
        outcomes, context["selection"] = _evaluate_selection(recognizer, utterances, selection, run)
    elif policy.name != "none":
        outcomes = compare(
            recognizer, utterances, policy.hear(recognizer, utterances, corpus, config, run)
        )
    else:
        outcomes = evaluate(recognizer, utterances, run, config["adapt"])
    if not run.team.leads:
        return
    worst = sorted(outcomes, key=lambda outcome: -outcome.errors.errors)[:examples]
    audio, rate = {u.id: u.audio for u in utterances}, recognizer.frontend.sample_rate
    for number, outcome in enumerate(worst):
        samples = audio[outcome.id].read(rate)[: _LONGEST_EXAMPLE * rate]
        write_file(out / "examples" / f"{number}.wav", wav_bytes(samples, rate))
    context |= {"examples": [outcome.id for outcome in worst]}
    record_config(config, out)
    write_results(out, outcomes, skipped=len(utterances) - len(outcomes), **context)
    errors = total(outcomes)
    print(
        f"WER {errors.wer:.1f} % ({errors.errors} errors in {errors.words} words), "
        f"CER {errors.cer:.1f} %, {context['condition']}. Details are in {out}"
    )


def _context(config: Config) -> dict[str, Any]:
    """What a report needs to know of the run."""
    noise = Noise.parse(config["noise"])
    return {
        "condition": describe_condition(config),
        "noise": noise.source and {**noise.as_dict(), "codec": config.get("codec")},
        "model": str(Path(config["model"]).expanduser().absolute()),
        **{key: config[key] for key in ("label", "enhance") if config.get(key) is not None},
    }


def _evaluate_selection(
    recognizer: Recognizer, utterances: Sequence[Utterance], selection: Selection, run: Run
) -> tuple[list[Outcome], dict[str, Any]]:
    survey, choices = selection.run(recognizer, utterances, run, supervised=False)
    oracle = survey.choose(selection.rule.per, "oracle")
    heard = {
        "fixed": survey.fixed,
        "selected": survey.heard(choices),
        "oracle": survey.heard(oracle),
    }
    outcomes = {name: compare(recognizer, utterances, texts) for name, texts in heard.items()}
    rates = {f"{name}_wer": total(own).wer for name, own in outcomes.items()}
    print(", ".join(f"{name} {total(own).wer:.1f} %" for name, own in outcomes.items()))
    return outcomes["selected"], rates | {
        "choices": {i: survey.points[p] for i, p in choices.items()}
    }
