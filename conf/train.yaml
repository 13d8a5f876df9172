# Train a recogniser, and save it as a model folder.
#
#   harken train data=an4 frontend=mfcc acoustic=gmm_mono out=runs/an4
#   harken train data=files data.train=train.jsonl data.lexicon=words.dic out=runs/mine
defaults:
  - data: an4
  - frontend: mfcc
  - acoustic: gmm_mono
  - enhance: null
  - shared/training
  - shared/noise
  - shared/decoding
  - shared/select
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

frontend_from: null  # a model whose front-end, with all that it has learned, replaces frontend=
choose_decoding: false  # choose lm_weight and word_penalty on the speakers of data.reserved
multicondition:
  clean_share: 0.25  # of the utterances that get no noise, when noise.source is set
  snr_spread: 5.0  # the others lie within this many dB of noise.snr
  keep_original: false  # also train on every utterance without noise or codec
max_minutes: null  # a time budget for a network, which then trains for fewer epochs
out: runs/train/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
