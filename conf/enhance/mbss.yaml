defaults:
  - /shared/spectral@mbss
  - _self_

mbss:
  alpha: 1.0
  beta: 0.35
