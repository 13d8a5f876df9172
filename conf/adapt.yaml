# Adapt a GMM to a speaker or a noise, and save the result as a model folder.
#
#   harken adapt model=runs/an4 data=files data.train=mine.jsonl adapt.method=map out=runs/mine
#   harken adapt model=runs/an4 input=recordings out=runs/mine
defaults:
  - data: an4
  - shared/model
  - shared/decoding
  - shared/adaptation
  - shared/noise
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

adapt:
  method: fmllr
utterances: 40  # the most that are drawn from the training set
input: null  # untranscribed audio: adapt to the model's hypotheses for it, in place of data=
out: runs/adapt/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
