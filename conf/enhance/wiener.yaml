defaults:
  - /shared/spectral@wiener
  - _self_

wiener:
  alpha: 1.0
  memory: 0.98  # of the decision-directed prior SNR
  floor_db: -10.0  # of the prior SNR
  per_band: true
  exponent: 0.5  # 1 is the classical filter, which cuts too deep for a recogniser
