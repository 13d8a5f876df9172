# @package _global_
frontend:
  sample_rate: null  # null is 16000, or the audio's own rate if that is lower
  skip_pauses: null  # null normalises over speech alone, unless the front-end reads GSM
lm_order: 2  # of the language model that is estimated when the data has none
lm_text: null  # a file of more sentences for that model, one on each line
