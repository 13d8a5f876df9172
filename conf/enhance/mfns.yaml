defaults:
  - /shared/noise_estimate@mfns
  - _self_

mfns:
  alpha: 1.0
  beta: 0.45
  per_band: true
  smoothing: 0.0  # of the gain, in seconds
