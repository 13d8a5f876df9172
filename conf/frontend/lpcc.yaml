defaults:
  - /shared/chain@_here_
  - _self_

name: lpcc
filter_input: power
range_db: 120.0
order: 20
