# @package _global_
frontend:
  sample_rate: null  # null is 16000, or the audio's own rate if that is lower
lm_order: 2  # of the language model that is estimated when the data has none
