defaults:
  - /shared/spectral@log_mmse
  - _self_

log_mmse:
  alpha: 1.0
  memory: 0.98  # of the decision-directed prior SNR
  floor_db: -15.0  # of the prior SNR
  per_band: true
