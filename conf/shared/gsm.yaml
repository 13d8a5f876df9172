defaults:
  - /shared/chain@_here_
  - _self_

sample_rate: 8000
preemphasis: 0.0  # the codec has its own
cutoff: 8  # concat takes the cepstra below it from the log-area ratios, the rest from the residual
learn_weights: false  # of each cepstrum of each stream
