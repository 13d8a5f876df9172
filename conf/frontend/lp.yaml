defaults:
  - /shared/chain@_here_
  - _self_

name: lp
order: 20
