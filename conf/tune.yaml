# Tune a model's enhancement by backprop, and save the result as a model folder.
#
#   harken tune model=runs/an4 data=an4 noise.source=white noise.snr=10 out=runs/tuned
#
# Without noise.source it tunes on the training audio as it is.
defaults:
  - data: an4
  - enhance: best
  - shared/model
  - shared/decoding
  - shared/noise
  - shared/tuning
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: null  # untranscribed audio: tune on what the model hears in it, in place of data=
out: runs/tune/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
