defaults:
  - /shared/chain@_here_
  - _self_

name: warped_mvdr
order: 60
all_pass: null  # null is the value nearest the mel scale
