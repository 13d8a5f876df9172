"""The defaults beside other settings, cross-validated over AN4's training speakers alone."""

from pathlib import Path

from omegaconf import OmegaConf

from common import Bench, parser
from harken.cli.main import main

HERE = Path(__file__).parent
TABLES = list(OmegaConf.load(HERE / "experiment" / "choices.yaml").tables)

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=TABLES, choices=TABLES)
arguments = options.parse_args()
bench, lists = Bench(arguments), arguments.data / "an4" / "etc"

data = {"train": "an4_train.fileids", "lexicon": "an4.dic", "language_model": "an4.lm"}
setup = ["data=files", *(f"data.{key}={lists / name}" for key, name in data.items())]
setup += [bench.all_noises(), f"only=[{','.join(arguments.only)}]", f"out={bench.out / 'choices'}"]
raise SystemExit(main(["compare", "experiment=choices", *setup, "--config-dir", str(HERE)]))
