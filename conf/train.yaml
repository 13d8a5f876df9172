# Train a recogniser, and save it as a model folder.
#
#   harken train data=an4 frontend=mfcc acoustic=gmm_mono out=runs/an4
#   harken train data=files data.train=train.jsonl data.lexicon=words.dic out=runs/mine
defaults:
  - data: an4
  - frontend: mfcc
  - acoustic: gmm_mono
  - shared/training
  - shared/select
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

out: runs/train/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
