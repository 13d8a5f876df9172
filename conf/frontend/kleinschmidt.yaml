defaults:
  - /shared/chain@_here_
  - _self_

name: kleinschmidt
f_min: 0.0
