# @package _global_
objective: posterior  # posterior, mmi, likelihood or logdet
calibration:
  utterances: 40  # drawn from the training set
  takes: 7  # noisy versions of each, beside the one as it is
  snr_spread: 5.0  # the takes lie evenly within this many dB of noise.snr
tuning:
  rounds: 5  # each ends with a held-out check and a new alignment
  steps: 40  # of the optimiser in a round
  optimizer: adam  # adam on small batches; lbfgs or cg on all the audio at once
  learning_rate: 0.08  # of adam
  paths: best  # best keeps one alignment through a round; all sums over paths
  parameters: "*"  # names or patterns with spaces between, such as alpha or mfns.*
  constrained: true  # false lets values leave their range
  held_out: 0.2  # the share of utterances that decides what is kept; 0 keeps the last round
  patience: 2  # rounds without held-out progress before stopping
