"""A report as one HTML page, which needs no other file and runs no script."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from harken.data import Row
from harken.evaluation.results import Outcome, total
from harken.reporting.comparison import Scored, Table
from harken.reporting.diagnosis import confusions, worst_speakers
from harken.reporting.exhibits import Exhibit
from harken.scoring import aligned_words

_MOST_UTTERANCES, _MOST_CONFUSIONS = 25, 20
_POLICY = "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .5rem 0 1rem; }
th, td { padding: .2rem .6rem; text-align: left;
         border-bottom: 1px solid #ddd; white-space: nowrap; }
img { max-width: 100%; display: block; margin: .5rem 0; }
figure { display: inline-block; margin: .3rem 1rem .3rem 0; }
figcaption, .note { color: #555; font-size: 13px; }
summary { cursor: pointer; padding: .15rem 0; }
.pair { display: inline-flex; flex-direction: column; padding: 0 .3rem; margin-bottom: .2rem; }
.wrong { background: #ffe0dc; }
"""
_METHOD = (
    "Brackets hold 95 % bootstrap limits. Each system is set against the baseline under the same "
    "condition. A verdict needs limits of the difference that leave out zero, and a matched-pairs "
    "p below 0.05 after Holm's correction for all the rows of its table."
)


class _Html(str):
    """Markup. Any other string is text, and is escaped."""


def render_page(
    tables: Sequence[Table], runs: Sequence[Scored], exhibits: Sequence[Exhibit]
) -> str:
    body = [_tag("h1", "harken report"), _tag("p", _METHOD, class_="note")]
    for table in tables:
        body += [_tag("h2", table.title), _table(table.shown())]
    for exhibit in exhibits:
        body.append(_tag("h2", exhibit.title))
        body += [
            _tag("img", src=_data("image/png", png), alt=name)
            for name, png in exhibit.pictures.items()
        ]
        for caption, wav in exhibit.sounds.items():
            player = _tag("audio", controls="", src=_data("audio/wav", wav))
            body.append(_tag("figure", _tag("figcaption", caption), player))
    body += [_tag("h2", "Speakers, confusions and aligned errors"), *map(_details, runs)]
    head = [
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width"),
        _tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        _tag("title", "harken report"),
        _tag("style", _Html(_STYLE)),
    ]
    return "<!doctype html>\n" + _tag("html", _tag("head", *head), _tag("body", *body), lang="en")


def _details(run: Scored) -> _Html:
    whole = total(run.outcomes)
    speakers: list[Row] = [
        {"speaker": name, f"{whole.rate_name} %": f"{errors.wer:.1f}"}
        | {"CER %": f"{errors.cer:.1f}", f"{whole.unit}s": errors.words}
        for name, errors in worst_speakers(run.outcomes)
    ]
    pairs = confusions(run.outcomes, _MOST_CONFUSIONS)
    wrong = sorted((o for o in run.outcomes if o.errors.errors), key=lambda o: -o.errors.errors)
    shown = wrong[:_MOST_UTTERANCES]
    note = f"The worst {len(shown)} of {len(wrong)} utterances with errors, reference on top."
    return _tag(
        "details",
        _tag("summary", f"{run.system}, {run.condition}: {run.wer:.1f} %"),
        _tag("p", "Speakers, the worst first.", class_="note"),
        _table(speakers),
        *([_tag("p", "The commonest confusions.", class_="note"), _table(pairs)] if pairs else []),
        _tag("p", note, class_="note"),
        *map(_alignment, shown),
    )


def _alignment(outcome: Outcome) -> _Html:
    pairs = (
        _tag(
            "span",
            _tag("span", said or "*"),
            _tag("span", decoded or "*"),
            class_="pair" if said == decoded else "pair wrong",
        )
        for said, decoded in aligned_words(outcome.reference, outcome.hypothesis)
    )
    return _tag("div", _tag("div", outcome.id, class_="note"), *pairs)


def _table(rows: Sequence[Row]) -> _Html:
    def line(kind: str, cells: Iterable[object]) -> _Html:
        return _tag("tr", *(_tag(kind, str(cell)) for cell in cells))

    lines = [line("th", rows[0]), *(line("td", row.values()) for row in rows)]
    return _tag("div", _tag("table", *lines), class_="wide")


def _tag(name: str, /, *children: str, **attributes: str) -> _Html:
    named = "".join(
        f' {k.strip("_").replace("_", "-")}="{escape(v)}"' for k, v in attributes.items()
    )
    inside = "".join(child if isinstance(child, _Html) else escape(child) for child in children)
    return _Html(f"<{name}{named}>" + ("" if name in ("img", "meta") else f"{inside}</{name}>"))


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"
