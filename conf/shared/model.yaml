# @package _global_
model: ???  # the out= folder of train or tune
decoding:
  lm_weight: null  # null keeps the model's value, here and below
  word_penalty: null  # subtracted from the log-likelihood for each word
  beam: null  # in log-likelihood below the best path
  max_active: null  # the most paths kept in a frame
