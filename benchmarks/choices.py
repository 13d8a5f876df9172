"""The defaults beside other settings, on AN4's training speakers alone."""

from pathlib import Path

from omegaconf import OmegaConf

from common import Bench, parser
from harken.cli.main import main

HERE = Path(__file__).parent
EXPERIMENT_OF = {
    table: name
    for name in ("choices", "slow_choices")
    for table in OmegaConf.load(HERE / "experiment" / f"{name}.yaml").tables
}

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=list(EXPERIMENT_OF), choices=EXPERIMENT_OF)
arguments = options.parse_args()
bench, lists = Bench(arguments), arguments.data / "an4" / "etc"

data = {"train": "an4_train.fileids", "lexicon": "an4.dic", "language_model": "an4.lm"}
setup = ["data=files", *(f"data.{key}={lists / name}" for key, name in data.items())]
setup += [bench.all_noises(), "--config-dir", str(HERE)]
for name in dict.fromkeys(EXPERIMENT_OF[table] for table in arguments.only):
    tables = ",".join(table for table in arguments.only if EXPERIMENT_OF[table] == name)
    own = (f"experiment={name}", f"only=[{tables}]", f"out={bench.out / name}")
    if main(["compare", *own, *setup]):
        raise SystemExit(f"experiment={name} failed")
