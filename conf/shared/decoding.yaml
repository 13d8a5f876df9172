# @package _global_
decoding:
  lm_weight: null  # of the language model; null keeps the model's value, here and below
  word_penalty: null  # subtracted from the log-likelihood for each word
  duration_weight: null  # of Gamma state durations; 0 leaves them geometric
  beam: null  # in log-likelihood below the best path
  max_active: null  # the most paths kept in a frame
