"""`harken check`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.common.messages import printable
from harken.errors import HarkenError, fail
from harken.training import check


def main(config: Config) -> None:
    data = config["data"]
    if data["name"] != "files":
        parts = [settings.load_corpus(data)]
    elif any((config["input"], data["train"], data["test"])):
        parts = [
            config["input"] or data["train"],
            *map(data.get, ("test", "lexicon", "language_model")),
        ]
    else:
        raise HarkenError("Give input=PATH, or data.train=PATH and perhaps data.test=PATH.")
    findings = check(
        *parts,  # type: ignore[arg-type]
        needs_text=not config["input"],
        channel=config["channel"],
        allow_commands=config["allow_commands"],
        out=config["out"],
        progress=config["progress"],
    )
    lines = (printable(f"{kind}: {message}") for kind, message in findings.listed())
    print(*lines, *findings.summaries, sep="\n")
    if findings.problems:
        fail(f"{len(findings.problems)} problem(s) found.")
    else:
        print("No problems found.")
