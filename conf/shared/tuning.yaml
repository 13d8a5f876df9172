# @package _global_
objective: posterior  # posterior or likelihood
calibration:
  utterances: 40  # drawn from the training set
  takes: 2  # stretches of noise that each is mixed with
tuning:
  steps: 80  # the most gradient steps
  learning_rate: 0.1  # of Adam
  realign_every: 10  # steps in a round, which ends with an alignment and a held-out check
  held_out: 0.25  # the share of calibration utterances that decides when to stop
  patience: 3  # rounds without held-out progress before stopping
