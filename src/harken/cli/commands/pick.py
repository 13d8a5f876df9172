"""`harken pick`."""

from harken.adaptation.picking import TEST, TRAIN, pick
from harken.cli import settings
from harken.cli.configs import Config
from harken.common.files import user_path
from harken.recognizer import prepared
from harken.runtime.announcements import amount_of


def main(config: Config) -> None:
    picked = pick(
        prepared(settings.model(config), **settings.search_keywords(config)),
        settings.read_input(config),
        config["minutes"],
        test_share=config["test_share"],
        choose=config["choose"],
        out=config["out"],
        **settings.run_keywords(config),
    )
    for name, clips in ((TEST, picked.test), (TRAIN, picked.train)):
        if clips:
            print(f"Wrote {amount_of(clips)} to {user_path(config['out']) / name}")
    print("Listen to each clip, and correct its text. Leave the column of guesses as it is.")
