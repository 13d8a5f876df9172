defaults:
  - /shared/chain@_here_
  - _self_

name: dharanipragada_rao
subframes: 5
n_mels: 24
f_min: 200.0
f_max: 3800.0
order: 60
