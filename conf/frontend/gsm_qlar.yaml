defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_qlar
streams: lar
quantized: true
