defaults:
  - /shared/chain@_here_
  - _self_

name: pmvdr
filter_input: power
range_db: 120.0
order: 24
all_pass: null  # null is the value nearest the mel scale
