defaults:
  - /shared/chain@_here_
  - _self_

name: pmcc
n_mels: 33
filter_input: power
order: 24
