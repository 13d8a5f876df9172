defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_lar
streams: lar
quantized: false
