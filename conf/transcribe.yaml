# Print the words in recordings, as an id, a tab and the text.
#
#   harken transcribe model=runs/an4 input=call.wav
defaults:
  - shared/model
  - shared/decoding
  - shared/adaptation
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # an audio file, a folder of them or a manifest
out: null  # a folder that also gets the transcripts
