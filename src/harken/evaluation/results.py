"""The outcome of a test, and the folder that `harken evaluate` writes."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from harken.common.files import PathLike, as_path, remove_file, user_path
from harken.common.output_record import noted_in_record
from harken.data import CLEAN, Utterance, nist_id, read_lines, write_file
from harken.errors import HarkenError
from harken.recognizer import SpeechRecognizer
from harken.scoring import Errors, count_errors

RESULTS, _UTTERANCES = "results.json", "utterances.jsonl"
_ALWAYS = ("id", "speaker", "reference", "hypothesis")
_OPTIONAL = ("raw_reference", "raw_hypothesis", "language")


@dataclass(frozen=True)
class Outcome:
    id: str
    speaker: str
    reference: str  # this and the hypothesis have been through the text rules
    hypothesis: str
    errors: Errors
    raw_reference: str | None = None
    raw_hypothesis: str | None = None
    language: str | None = None  # if the recogniser had to find it


@dataclass(frozen=True)
class Evaluation:
    """The reference and hypothesis of each utterance of a test, and the errors in all."""

    outcomes: list[Outcome] = field(repr=False)
    condition: str
    skipped: int = 0  # utterances that could not be read
    details: dict[str, Any] = field(default_factory=dict, repr=False)  # for reports
    examples: dict[str, bytes] = field(default_factory=dict, repr=False)  # WAV files, by id

    @cached_property
    def errors(self) -> Errors:
        return total(self.outcomes)

    @property
    def wer(self) -> float:
        """The word error rate, in percent. In a script without spaces, that of characters."""
        return self.errors.wer

    @property
    def cer(self) -> float:
        """The character error rate, in percent."""
        return self.errors.cer

    def save(self, folder: PathLike) -> None:
        folder = user_path(folder)
        context = {"condition": self.condition, **self.details, "examples": list(self.examples)}
        with noted_in_record(folder):
            for number, wav in enumerate(self.examples.values()):
                write_file(folder / "examples" / f"{number}.wav", wav)
            write_results(folder, self.outcomes, skipped=self.skipped, **context)

    def __str__(self) -> str:
        own = self.errors
        counts = f"({own.errors} errors in {own.words} {own.unit}s)"
        second = f"CER {own.cer:.1f} %, " * (own.unit == "word")
        return f"{own.rate_name} {own.wer:.1f} % {counts}, {second}{self.condition}"


def outcomes_of(
    recognizer: SpeechRecognizer, utterances: Sequence[Utterance], decoded: Mapping[str, str]
) -> list[Outcome]:
    """Of those utterances that were decoded."""
    if not decoded:
        raise HarkenError("None of the test audio could be read.")
    outcomes = []
    for utterance in (u for u in utterances if u.id in decoded):
        said, own = (
            recognizer.normalize_text(utterance.text),
            recognizer.normalize_text(decoded[utterance.id]),
        )
        outcomes.append(
            Outcome(
                *(utterance.id, utterance.talker, said, own, count_errors(said, own)),
                *(utterance.text, decoded[utterance.id]),
            )
        )
    return outcomes


def total(outcomes: Sequence[Outcome]) -> Errors:
    return sum((outcome.errors for outcome in outcomes), Errors())


def by_speaker(outcomes: Sequence[Outcome]) -> dict[str, Errors]:
    speakers: defaultdict[str, Errors] = defaultdict(Errors)
    for outcome in outcomes:
        speakers[outcome.speaker] += outcome.errors
    return dict(speakers)


def result_files(examples: int) -> list[str]:
    """Those that an evaluation with so many examples may write."""
    sounds = (f"examples/{number}.wav" for number in range(examples))
    return [RESULTS, _UTTERANCES, "ref.trn", "hyp.trn", *sounds]


def write_results(out: PathLike, outcomes: Sequence[Outcome], **context: Any) -> None:
    out = as_path(out)
    results = {
        **total(outcomes).as_dict(),
        "unit": total(outcomes).unit,
        "utterances": len(outcomes),
        **context,
        "speakers": {name: errors.as_dict() for name, errors in by_speaker(outcomes).items()},
    }
    if languages := Counter(outcome.language for outcome in outcomes if outcome.language):
        results["languages"] = dict(languages.most_common())
    remove_file(out / RESULTS)  # it is there only beside its own transcripts
    write_file(out / "ref.trn", "".join(f"{o.reference} ({nist_id(o.id)})\n" for o in outcomes))
    write_file(out / "hyp.trn", "".join(f"{o.hypothesis} ({nist_id(o.id)})\n" for o in outcomes))
    rows = ({k: v for k, v in vars(o).items() if k != "errors"} for o in outcomes)
    write_file(out / _UTTERANCES, "".join(json.dumps(r, ensure_ascii=False) + "\n" for r in rows))
    write_file(out / RESULTS, json.dumps(results, indent=2) + "\n")


def read_results(folder: Path) -> tuple[dict[str, Any], list[Outcome]]:
    """A folder that has only the .trn files names no speakers, so each utterance is its own."""
    try:
        results = dict(json.loads((folder / RESULTS).read_bytes()))
        if (folder / _UTTERANCES).is_file():
            rows = (json.loads(line) for _, line in read_lines(folder / _UTTERANCES))
            texts = [[*(row[k] for k in _ALWAYS), *map(row.get, _OPTIONAL)] for row in rows]
        else:
            said, decoded = (_read_trn(folder / f"{name}.trn") for name in ("ref", "hyp"))
            texts = [[name, name, text, decoded[name]] for name, text in said.items()]
        outcomes = [Outcome(i, s, a, b, count_errors(a, b), *more) for i, s, a, b, *more in texts]
    except (ValueError, LookupError, TypeError) as error:
        raise HarkenError(
            f"The results in {folder} are damaged ({error}). Evaluate again."
        ) from error
    if not outcomes:
        raise HarkenError(f"The results in {folder} have no utterances. Evaluate again.")
    if results.get("condition") == "clean":  # as earlier releases called it
        results["condition"] = str(CLEAN)
    return results, outcomes


def _read_trn(path: Path) -> dict[str, str]:
    parts = (line.removesuffix(")").rpartition("(") for _, line in read_lines(path))
    return {unquote(name): text.strip() for text, _, name in parts}
