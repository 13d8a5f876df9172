defaults:
  - /shared/spectral@css
  - _self_

css:
  hop: 0.0025
  phase: pedep  # pedep, colinear, tangent or intersection
  alpha: 1.0
  speech_threshold: 5.0  # times the noise magnitude
  per_band: true
