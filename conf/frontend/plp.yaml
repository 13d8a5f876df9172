defaults:
  - /shared/chain@_here_
  - _self_

name: plp
preemphasis: 0.0
n_mels: 19
f_min: 0.0
filter_input: power
order: 12
