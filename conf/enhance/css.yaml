defaults:
  - /shared/spectral@css
  - _self_

css:
  subframes: 4  # phases are followed this many times a hop
  phase: pedep  # pedep, colinear, tangent or intersection
  alpha: 1.0
  speech_threshold: 5.0  # times the noise magnitude
  per_band: true
