"""`harken enhance`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.common.messages import printable
from harken.inference import enhance


def main(config: Config) -> None:
    enhancer = settings.audio_enhancer(config)
    written = enhance(
        enhancer,
        settings.read_input(config),
        config["out"],
        sample_rate=config["sample_rate"],
        keep_channels=config.get("keep_channels", False),
        **settings.run_keywords(config),
    )
    print(f"Wrote {len(written)} enhanced recording(s) to {config['out']}")
    print(printable(enhancer.caution))
