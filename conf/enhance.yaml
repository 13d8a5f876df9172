# Write enhanced audio, for a recogniser that lives elsewhere.
#
#   harken enhance model=runs/tuned input=recordings out=enhanced
#   harken enhance enhance=mask input=call.wav out=enhanced
#
# In front of a recogniser that it was not tuned for, an enhancer may raise the errors.
defaults:
  - enhance: null
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # an audio file, a folder of them or a manifest
model: null  # a model whose tuned enhancement to use
denoiser: null  # MODULE:NAME of your own denoiser, if the model was tuned around one
sample_rate: null  # of the output; null keeps that of each input
keep_channels: false  # true gives all channels the same gains, and false mixes them down
out: runs/enhance/${now:%Y-%m-%d_%H-%M-%S}  # gets one ID.wav for each utterance
