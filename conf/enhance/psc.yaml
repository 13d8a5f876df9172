defaults:
  - /shared/spectral@psc
  - _self_

psc:
  strength: 1.4  # 3.74 is the value for listeners
  per_band: true
