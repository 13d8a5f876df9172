# Measure what GSM coding does to each cepstrum and each phone.
#
#   harken distortion model=runs/an4 data=an4 out=runs/distortion
defaults:
  - data: an4
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model: ???  # it aligns the phones
utterances: 300  # drawn from the training set, which should be uncoded
classes: 8  # that the phones are clustered into
out: runs/distortion/${now:%Y-%m-%d_%H-%M-%S}  # for the tables and the picture
