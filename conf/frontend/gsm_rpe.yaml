defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_rpe
streams: residual
quantized: true
