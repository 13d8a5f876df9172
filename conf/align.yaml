# Write the times of words and phones, as CTM and TextGrid.
#
#   harken align model=runs/an4 input=calls.jsonl out=times
#
# Audio without a transcript is recognised first.
defaults:
  - data: an4
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model: ???  # the out= folder of train, tune or adapt
input: null  # a manifest, an audio file or a folder; null aligns the test set of data=
out: runs/align/${now:%Y-%m-%d_%H-%M-%S}  # gets words.ctm, phones.ctm and each ID.TextGrid
