# Print the words in recordings of any length.
#
#   harken transcribe model=runs/an4 input=call.wav
#   harken transcribe model=hf:openai/whisper-tiny language=en input=meeting.m4a format=srt
#
# enhance= replaces the model's own enhancement, as in evaluate.
defaults:
  - enhance: null
  - shared/model
  - shared/decoding
  - shared/adaptation
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # an audio file, a folder of them or a manifest
format: text  # an id, a tab and the words; or with times: json, srt, vtt or ctm
out: null  # a folder that also gets the transcripts
