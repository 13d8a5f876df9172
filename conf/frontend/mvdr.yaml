defaults:
  - /shared/chain@_here_
  - _self_

name: mvdr
order: 60
