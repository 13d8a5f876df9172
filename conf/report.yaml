# Compare evaluations, with intervals and significance tests.
#
#   harken report runs/plain/white runs/tuned/white out=report
#   harken report runs/sweep
defaults:
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

runs: ???  # folders with evaluations in or below them; on the command line, just list them
baseline: null  # the system that the others are set against; null is the first
out: runs/report/${now:%Y-%m-%d_%H-%M-%S}  # for report.html, report.csv and report.tex
