defaults:
  - /shared/chain@_here_
  - _self_

name: swlp
order: 20
ste_window: 16.0  # in samples
learn_ste_window: false
