# Write enhanced audio, for a recogniser that lives elsewhere.
#
#   harken enhance model=runs/tuned input=recordings out=enhanced
#   harken enhance enhance=log_mmse input=call.wav out=enhanced
defaults:
  - enhance: null
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # an audio file, a folder of them or a manifest
model: null  # a model whose tuned enhancement to use
sample_rate: 16000  # of the output, when no model sets it
out: runs/enhance/${now:%Y-%m-%d_%H-%M-%S}  # gets one ID.wav for each utterance
