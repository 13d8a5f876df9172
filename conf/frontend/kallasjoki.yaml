defaults:
  - /shared/chain@_here_
  - _self_

name: kallasjoki
frame_length: 0.016
hop: 0.008
n_mels: 23
f_min: 0.0
lifter: 0.0
log_energy: true
delta_reach: 0.016
normalize_over: sliding
normalize_window: 1.2
order: 20
ste_window: 16.0  # in samples
learn_ste_window: false
