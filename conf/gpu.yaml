# Check the kernels on your GPU and time them beside torchaudio, for a report to send us.
#
#   harken gpu
#   harken gpu device=cuda:1 > report.md
defaults:
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

utterances: 32  # in the batch that is timed
seconds: 8  # of each
repeats: 9  # the median counts
