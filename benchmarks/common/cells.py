"""Figures as the manual's tables show them."""

from collections.abc import Callable, Iterable, Mapping

from harken.evaluation.results import total
from harken.reporting.comparison import paired_tests
from harken.scoring import holm


def signed(value: float) -> str:
    return f"{value:+.1f}" if round(value, 1) else "0.0"


def against(baseline: list, outcomes: list) -> str:
    """The difference in points of WER, with its 95 % limits."""
    tests = paired_tests(outcomes, baseline)
    return "{} ({} to {})".format(*(signed(tests[f"difference{e}"]) for e in ("", " low", " high")))


def fewer_errors(before: list, after: list) -> str:
    return f"{100 * (1 - total(after).wer / total(before).wer):.0f} %"


def verdicts(pairs: Mapping[object, tuple[list, list]]) -> dict:
    """By the report's rule, whether each first outcomes are "better" or "worse" than the second."""
    tests = {key: paired_tests(*pair) for key, pair in pairs.items()}
    corrected = holm([own["p matched pairs"] for own in tests.values()])
    return {
        key: "worse" if own["difference"] > 0 else "better"
        for (key, own), p in zip(tests.items(), corrected, strict=True)
        if p < 0.05 and own["difference low"] * own["difference high"] > 0
    }


def marked(text: str, verdict: str | None) -> str:
    """Bold is significantly better, and a star worse."""
    return {"better": f"**{text}**", "worse": f"{text}\\*"}.get(verdict, text)


def rate(outcomes: list, verdict: str | None = None) -> str:
    return marked(f"{total(outcomes).wer:.1f}", verdict)


def slashed(values: Iterable[float], show: Callable = "{:.1f}".format) -> str:
    return " / ".join(map(show, values))


def span(values: Iterable[float], show: Callable = "{:.1f}".format) -> str:
    """The least and the greatest, or one figure if they round to the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, (ordered[0], ordered[-1]))))


def grouped(rows: Iterable[dict]) -> list[dict]:
    """With the first column left blank where it repeats the row above."""
    result, above = [], None
    for row in rows:
        column, value = next(iter(row.items()))
        result.append(row | {column: ""} if value == above else row)
        above = value
    return result
