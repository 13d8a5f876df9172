defaults:
  - /shared/spectral@subtraction
  - _self_

subtraction:
  alpha: 1.0
  beta: 0.45
  exponent: 1.0
  floor: noise  # noise or noisy
  per_band: true
