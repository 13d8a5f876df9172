defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_residual
streams: residual
quantized: false
