"""`harken export`."""

from harken.cli import settings
from harken.cli.configs import Config
from harken.common.messages import printable
from harken.errors import HarkenError
from harken.frontends import make_frontend
from harken.inference import export


def main(config: Config) -> None:
    if not (config["model"] or "frontend" in config or "enhance" in config):
        raise HarkenError("Give a tuned model=, or frontend=, or enhance=mask.")
    if "frontend" not in config and not config["features"]:
        enhancer = settings.audio_enhancer(config)
        print(f"Wrote {export(enhancer, config['out'])}, for audio at {enhancer.sample_rate} Hz.")
        print(printable(enhancer.caution))
        return
    if "frontend" in config or not config["model"]:
        frontend = make_frontend(**config.get("frontend", {}))
        if config["model"]:
            frontend.adopt_enhancement(settings.saved_frontend(config))
    else:
        frontend = settings.saved_frontend(config)
    path = export(frontend, config["out"], features=True, enhance=settings.enhancement(config))
    print(f"Wrote {path}, for audio at {frontend.sample_rate} Hz.")
