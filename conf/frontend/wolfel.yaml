defaults:
  - /shared/chain@_here_
  - _self_

name: wolfel
frame_length: 0.016
n_mels: 30
order: 60
all_pass: null  # null is the value nearest the mel scale
