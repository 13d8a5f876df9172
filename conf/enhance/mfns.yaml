defaults:
  - /shared/noise_estimate@mfns
  - _self_

mfns:
  alpha: 1.0
  beta: 0.45
  per_band: true
  by_snr: false  # learn each value for low, middle and high SNR
  smoothing: 0.0  # of the gain, in seconds
