defaults:
  - /shared/noise_estimate@_here_
  - _self_

frame_length: 0.032
hop: 0.01
by_snr: false  # learn each value for low, middle and high SNR
