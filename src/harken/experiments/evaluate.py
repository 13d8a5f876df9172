"""Measuring a recogniser's errors."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harken.data import Utterance, nist_id, write_file
from harken.errors import HarkenError
from harken.experiments.run import Config, Run, output_folder, record_config
from harken.experiments.selection import Selection
from harken.experiments.settings import Noise, load_corpus, load_model, part
from harken.experiments.transcribe import transcribe
from harken.recognizer import Recognizer
from harken.scoring import Errors, count_errors


@dataclass(frozen=True)
class Outcome:
    id: str
    speaker: str
    reference: str
    hypothesis: str
    errors: Errors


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


def total(outcomes: Sequence[Outcome]) -> Errors:
    return sum((outcome.errors for outcome in outcomes), Errors())


def write_results(out: Path, outcomes: Sequence[Outcome], **context: Any) -> None:
    speakers: defaultdict[str, Errors] = defaultdict(Errors)
    for outcome in outcomes:
        speakers[outcome.speaker] += outcome.errors
    results = {
        **total(outcomes).as_dict(),
        "utterances": len(outcomes),
        **context,
        "speakers": {name: errors.as_dict() for name, errors in speakers.items()},
    }
    (out / "results.json").unlink(missing_ok=True)  # it is there only beside its own transcripts
    write_file(out / "ref.trn", "".join(f"{o.reference} ({nist_id(o.id)})\n" for o in outcomes))
    write_file(out / "hyp.trn", "".join(f"{o.hypothesis} ({nist_id(o.id)})\n" for o in outcomes))
    write_file(out / "results.json", json.dumps(results, indent=2) + "\n")


def main(config: Config) -> None:
    run, out = Run.start(config), output_folder(config)
    recognizer, noise = load_model(config), Noise.parse(config["noise"])
    if "enhance" in config:
        recognizer.frontend.set_enhancement(config["enhance"])
    corpus = load_corpus(config["data"])
    utterances = noise.add(part(corpus, "test"), corpus, "test")
    context: dict[str, Any] = {"condition": str(noise)}
    if selection := Selection.of(config):
        outcomes, context["selection"] = _evaluate_selection(recognizer, utterances, selection, run)
    else:
        outcomes = evaluate(recognizer, utterances, run, config["adapt"])
    if not run.team.leads:
        return
    write_results(out, outcomes, skipped=len(utterances) - len(outcomes), **context)
    record_config(config, out)
    errors = total(outcomes)
    print(
        f"WER {errors.wer:.1f} % ({errors.errors} errors in {errors.words} words), "
        f"CER {errors.cer:.1f} %, {noise}. Details are in {out}"
    )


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
