"""`harken transcribe`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.errors import HarkenError
from harken.inference.transcription import as_lines, transcribe


def main(config: Config) -> None:
    model, speech, kind = (
        settings.model(config),
        settings.read_input(config),
        config.get("format", "text"),
    )
    in_files = kind in ("srt", "vtt") and len(speech) > 1
    if in_files and not config["out"]:
        raise HarkenError(f"format={kind} needs a file for each recording. Give out=FOLDER.")
    decoded = transcribe(
        model,
        speech,
        format=kind,
        enhance=settings.enhancement(config),
        adapt=settings.adaptation(config["adapt"]),
        out=config["out"],
        **settings.search_keywords(config),
        **settings.run_keywords(config),
    )
    if in_files:
        print(f"Wrote the subtitles of {len(decoded)} recording(s) to {config['out']}")
    else:
        print(as_lines(decoded) if kind == "text" else "".join(decoded.values()), end="")
