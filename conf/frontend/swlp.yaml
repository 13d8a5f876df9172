defaults:
  - /shared/chain@_here_
  - _self_

name: swlp
order: 20
ste_window: 16  # in samples
