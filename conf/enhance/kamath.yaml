defaults:
  - /shared/spectral@kamath
  - _self_

kamath:
  beta: 0.35
