defaults:
  - /shared/chain@_here_
  - _self_

name: logmel
n_mels: 40
n_ceps: null
deltas: 0
