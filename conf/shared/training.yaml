# @package _global_
frontend:
  sample_rate: null  # null is 16000, or the audio's own rate if that is lower
lm_order: 2  # of the language model that is estimated when the data has none
decoding:
  lm_weight: 8.0  # of the language model against the acoustic scores
  word_penalty: 0.0  # subtracted from the log-likelihood for each word
  beam: 200.0  # in log-likelihood below the best path
  max_active: 5000  # the most paths kept in a frame
