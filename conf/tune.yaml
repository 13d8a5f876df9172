# Tune a model's enhancement by backprop, and save the result as a model folder.
#
#   harken tune model=runs/an4 data=an4 noise.source=white noise.snr=10 out=runs/tuned
#
# Without enhance= it tunes the pretrained mask. Without noise.source or room.source, the speech is
# taken to come from the noisy place. After an interruption, the same command goes on.
defaults:
  - data: an4
  - enhance: null
  - shared/model
  - shared/decoding
  - shared/noise
  - shared/tuning
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: null  # audio that needs no transcripts, in place of data=
streaming: false  # true makes an enhancer that uses no future audio, and so can run live
max_minutes: null  # a time budget, validation included, to which the schedule is shortened
out: runs/tune/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
