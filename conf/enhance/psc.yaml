defaults:
  - /shared/spectral@psc
  - _self_

psc:
  strength: 3.74
  per_band: true
