"""The folder that `harken evaluate` writes."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from harken.data import nist_id, read_lines, write_file
from harken.errors import HarkenError
from harken.scoring import Errors, count_errors

RESULTS, _UTTERANCES = "results.json", "utterances.jsonl"


@dataclass(frozen=True)
class Outcome:
    id: str
    speaker: str
    reference: str
    hypothesis: str
    errors: Errors


def total(outcomes: Sequence[Outcome]) -> Errors:
    return sum((outcome.errors for outcome in outcomes), Errors())


def by_speaker(outcomes: Sequence[Outcome]) -> dict[str, Errors]:
    speakers: defaultdict[str, Errors] = defaultdict(Errors)
    for outcome in outcomes:
        speakers[outcome.speaker] += outcome.errors
    return dict(speakers)


def write_results(out: Path, outcomes: Sequence[Outcome], **context: Any) -> None:
    results = {
        **total(outcomes).as_dict(),
        "utterances": len(outcomes),
        **context,
        "speakers": {name: errors.as_dict() for name, errors in by_speaker(outcomes).items()},
    }
    (out / RESULTS).unlink(missing_ok=True)  # it is there only beside its own transcripts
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
            texts = [[row[k] for k in ("id", "speaker", "reference", "hypothesis")] for row in rows]
        else:
            said, heard = (_read_trn(folder / f"{name}.trn") for name in ("ref", "hyp"))
            texts = [[name, name, text, heard[name]] for name, text in said.items()]
        outcomes = [Outcome(i, s, ref, hyp, count_errors(ref, hyp)) for i, s, ref, hyp in texts]
    except (ValueError, LookupError, TypeError) as error:
        raise HarkenError(
            f"The results in {folder} are damaged ({error}). Evaluate again."
        ) from error
    if not outcomes:
        raise HarkenError(f"The results in {folder} have no utterances. Evaluate again.")
    return results, outcomes


def _read_trn(path: Path) -> dict[str, str]:
    parts = (line.removesuffix(")").rpartition("(") for _, line in read_lines(path))
    return {unquote(name): text.strip() for text, _, name in parts}
