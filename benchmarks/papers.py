"""The five papers' experiments, cross-validated over all of AN4's speakers."""

from common import CROSSED, Bench, parser
from harken.cli.main import main

EXPERIMENTS = ("kallasjoki", "dharanipragada_rao", "wolfel", "kleinschmidt", "huerta")

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=EXPERIMENTS, choices=EXPERIMENTS)
options.add_argument("--table", help="just this one of the experiment's tables")
arguments = options.parse_args()
bench = Bench(arguments)

for name in arguments.only:
    data = (f"data.root={bench.data / 'an4'}", f"room.source={bench.data / 'rooms'}")
    setup = (*data, bench.all_noises(), *CROSSED, f"out={bench.out / name}")
    if main(["compare", f"experiment={name}", *setup, f"only={arguments.table or 'null'}"]):
        raise SystemExit(f"experiment={name} failed")
