defaults:
  - /shared/chain@_here_
  - _self_

name: mfcc
