defaults:
  - mfns
  - rescale
  - _self_

mfns:
  smoothing: 0.05
